//! Logical time, and bounds on it.

use std::{cmp::Ordering, fmt, str::FromStr};

use serde::{Deserialize, Serialize, de};

/// A federation's representation of time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum TimeType {
    /// `HLAfloat64Time`
    #[default]
    #[serde(rename = "HLAfloat64Time")]
    Float64,
    /// `HLAinteger64Time`
    #[serde(rename = "HLAinteger64Time")]
    Integer64,
}

impl TimeType {
    /// The standard's name for this type.
    pub fn name(self) -> &'static str {
        match self {
            Self::Float64 => "HLAfloat64Time",
            Self::Integer64 => "HLAinteger64Time",
        }
    }

    /// The initial time, which is also the zero interval.
    pub fn zero(self) -> LogicalTime {
        match self {
            Self::Float64 => LogicalTime::Float(0.0),
            Self::Integer64 => LogicalTime::Integer(0),
        }
    }

    /// The time after which there is none.
    pub fn final_time(self) -> LogicalTime {
        match self {
            Self::Float64 => LogicalTime::Float(f64::MAX),
            Self::Integer64 => LogicalTime::Integer(i64::MAX),
        }
    }

    /// `time` in this representation, with infinity as the final time. `None` if it is negative,
    /// not a number, or a fraction where integers are wanted.
    #[inline]
    pub fn convert(self, time: LogicalTime) -> Option<LogicalTime> {
        use LogicalTime::{Float, Integer};
        match (self, time) {
            (_, Float(t)) if t.is_nan() || t < 0.0 => None,
            (_, Integer(t)) if t < 0 => None,
            (_, Float(t)) if t >= f64::MAX => Some(self.final_time()),
            // `abs` turns -0.0, which would sort first, into 0.0.
            (Self::Float64, Float(t)) => Some(Float(t.abs())),
            (Self::Float64, Integer(t)) => Some(Float(t as f64)),
            (Self::Integer64, Float(t)) => (t.fract() == 0.0).then_some(Integer(t as i64)),
            (Self::Integer64, Integer(_)) => Some(time),
        }
    }
}

/// A point in logical time, or an interval of it. One federation uses one variant throughout.
#[derive(Clone, Copy, Serialize)]
#[serde(untagged)]
pub enum LogicalTime {
    /// `HLAfloat64Time`
    Float(f64),
    /// `HLAinteger64Time`
    Integer(i64),
}

impl LogicalTime {
    /// The nearest `f64`.
    pub fn as_f64(self) -> f64 {
        match self {
            Self::Float(time) => time,
            Self::Integer(time) => time as f64,
        }
    }

    /// Whether it is a whole time beyond 2^53, where floats no longer tell each from the next.
    #[doc(hidden)]
    #[inline]
    pub fn exceeds_floats(self) -> bool {
        matches!(self, Self::Integer(time) if time > 1 << f64::MANTISSA_DIGITS)
    }

    /// The same time as a float, unless it [exceeds floats](Self::exceeds_floats).
    #[doc(hidden)]
    pub fn float_if_exact(self) -> Self {
        if self.exceeds_floats() { self } else { Self::Float(self.as_f64()) }
    }

    /// The representation that this value is in.
    pub fn time_type(self) -> TimeType {
        match self {
            Self::Float(_) => TimeType::Float64,
            Self::Integer(_) => TimeType::Integer64,
        }
    }

    /// `self + interval`, stopping at the final time.
    pub fn plus(self, interval: Self) -> Self {
        match self.alike(interval) {
            (Self::Integer(a), Self::Integer(b)) => Self::Integer(a.saturating_add(b)),
            _ => Self::Float((self.as_f64() + interval.as_f64()).min(f64::MAX)),
        }
    }

    /// Both, as integers if one is a whole float and the other an integer that a float would round.
    #[inline]
    fn alike(self, other: Self) -> (Self, Self) {
        let is_large = |whole: i64| whole >= 1 << (f64::MANTISSA_DIGITS - 1);
        let whole = |time| TimeType::Integer64.convert(time).unwrap_or(time);
        match (self, other) {
            (Self::Integer(a), Self::Float(_)) | (Self::Float(_), Self::Integer(a))
                if is_large(a) =>
            {
                (whole(self), whole(other))
            }
            _ => (self, other),
        }
    }

    /// `self - other`, stopping at zero.
    pub fn minus(self, other: Self) -> Self {
        match self.alike(other) {
            (Self::Integer(a), Self::Integer(b)) => Self::Integer(a.saturating_sub(b).max(0)),
            _ => Self::Float((self.as_f64() - other.as_f64()).max(0.0)),
        }
    }
}

/// Zero.
impl Default for LogicalTime {
    fn default() -> Self {
        TimeType::default().zero()
    }
}

impl Ord for LogicalTime {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Self::Integer(a), Self::Integer(b)) => a.cmp(b),
            (Self::Float(a), Self::Float(b)) => a.total_cmp(b),
            (Self::Integer(a), Self::Float(b)) => compare_exactly(*a, *b),
            (Self::Float(a), Self::Integer(b)) => compare_exactly(*b, *a).reverse(),
        }
    }
}

/// Many whole times share their nearest float.
#[cold]
fn compare_exactly(whole: i64, float: f64) -> Ordering {
    (whole as f64).total_cmp(&float).then_with(|| i128::from(whole).cmp(&(float as i128)))
}

impl PartialOrd for LogicalTime {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for LogicalTime {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for LogicalTime {}

impl fmt::Display for LogicalTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            time if *time == time.time_type().final_time() => f.write_str("inf"),
            Self::Float(time) => time.fmt(f),
            Self::Integer(time) => time.fmt(f),
        }
    }
}

impl fmt::Debug for LogicalTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// A number of 0 or more. A whole one stays exact.
impl FromStr for LogicalTime {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let float = || text.parse().ok().filter(|it| *it >= 0.0).map(f64::abs).map(Self::Float);
        let whole = text.parse().ok().filter(|it| *it >= 0).map(Self::Integer);
        whole.or_else(float).ok_or("a time is a number, 0 or more")
    }
}

impl From<f64> for LogicalTime {
    fn from(time: f64) -> Self {
        Self::Float(time)
    }
}

impl From<i64> for LogicalTime {
    fn from(time: i64) -> Self {
        Self::Integer(time)
    }
}

impl From<i32> for LogicalTime {
    fn from(time: i32) -> Self {
        Self::Integer(time.into())
    }
}

// By hand, because a derived untagged enum buffers its input and tries each variant in turn.
impl<'de> Deserialize<'de> for LogicalTime {
    fn deserialize<D: de::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Number;
        impl de::Visitor<'_> for Number {
            type Value = LogicalTime;
            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a logical time")
            }
            fn visit_f64<E>(self, time: f64) -> Result<LogicalTime, E> {
                Ok(time.into())
            }
            fn visit_i64<E>(self, time: i64) -> Result<LogicalTime, E> {
                Ok(time.into())
            }
            fn visit_u64<E: de::Error>(self, time: u64) -> Result<LogicalTime, E> {
                i64::try_from(time).map(Into::into).map_err(E::custom)
            }
        }
        deserializer.deserialize_any(Number)
    }
}

/// A lower bound on timestamps. Bounds order by how much they rule out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Bound {
    /// Nothing comes before this time.
    pub time: LogicalTime,
    /// Nothing comes at this time either.
    pub open: bool,
}

impl Bound {
    /// `time` or later.
    pub fn at(time: LogicalTime) -> Self {
        Self { time, open: false }
    }

    /// Later than `time`.
    pub fn after(time: LogicalTime) -> Self {
        Self { time, open: true }
    }

    /// Whether a message stamped `time` respects the bound.
    #[inline]
    pub fn admits(self, time: LogicalTime) -> bool {
        Self::at(time) >= self
    }
}

impl fmt::Display for Bound {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.open {
            true => write!(f, "later than {}", self.time),
            false => write!(f, "{} or later", self.time),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LARGE: i64 = (1 << 53) + 1;

    #[test]
    fn a_large_whole_time_stays_exact_beside_a_float() {
        let (large, rounded) = (LogicalTime::from(LARGE), LogicalTime::from(LARGE as f64));
        assert!(rounded.cmp(&large).is_lt() && large.cmp(&rounded).is_gt());
        assert_eq!(rounded, (LARGE - 1).into());
        assert_eq!(large.plus(2.0.into()).to_string(), (LARGE + 2).to_string());
        assert_eq!(large.minus(rounded).to_string(), "1");
        assert_eq!(LogicalTime::from(1).plus(0.5.into()).to_string(), "1.5");
    }

    #[test]
    fn text_gives_the_time_that_it_spells() {
        let read = |text: &str| text.parse().ok().map(|time: LogicalTime| time.to_string());
        assert_eq!(read(&LARGE.to_string()), Some(LARGE.to_string()));
        assert_eq!(["2.5", "1e3", "-0.0"].map(|it| read(it).unwrap()), ["2.5", "1000", "0"]);
        assert_eq!(["-1", "NaN", "soon", ""].map(read), [None, None, None, None]);
    }
}
