use std::fs;

use serde_json::{Value, json};

use super::*;

const FEDERATE: &str = "[[federate]]\nname = \"a\"\ncommand = [\"x\"]\n";

const FULL: &str = r#"name = "chaîne 1"
fom = ["a.xml"]
end_time = 361.0
pool = 3

[params]
days = 10
rate = 0.5
policy = "normal"

[runtime]
physical_timeout = 0.25
buffer_bytes = 4_096

[[federate]]
name = "usine à gaz"
command = ["python3", "factory.py"]
on_failure = "resign"
max_restarts = 0
coupled = true
params = { capacity = 40, days = 5 }

[[federate]]
name = "v1.2"
command = ["./transport"]
"#;

/// Errors come without the folder.
fn load(content: impl AsRef<[u8]>, sets: &[&str]) -> Result<Federation, String> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("f.toml");
    fs::write(&path, content).unwrap();
    let sets: Vec<_> = sets.iter().map(ToString::to_string).collect();
    let prefix = format!("{}/", folder.path().display());
    Federation::load(&path, &sets).map_err(|error| error.to_string().replace(&prefix, ""))
}

fn edited(from: &str, to: &str) -> Result<Federation, String> {
    assert!(FULL.contains(from), "{from}");
    load(FULL.replacen(from, to, 1), &[])
}

fn params(sets: &[&str]) -> Vec<Value> {
    let federation = load(FULL, sets).unwrap();
    federation.federates.iter().map(|federate| federation.params_for(federate).into()).collect()
}

#[track_caller]
fn refused(result: Result<Federation, String>, start: &str, words: &str) {
    let message = result.unwrap_err();
    assert!(message.starts_with(start) && message.contains(words), "{message}");
    assert!(!message.contains(char::is_control), "{message:?}");
}

fn many(count: usize) -> String {
    let federates = (0..count).map(|n| FEDERATE.replace("\"a\"", &format!("\"{n}\"")));
    format!("name = \"f\"\n{}", federates.collect::<String>())
}

#[test]
fn defaults_fill_a_minimal_file() {
    let federation = load(format!("name = \"f\"\n{FEDERATE}"), &[]).unwrap();
    let expected = json!({
        "name": "f", "fom": [], "time_type": "HLAfloat64Time", "end_time": null, "pool": 1,
        "saves": null, "params": {},
        "federates": [{ "name": "a", "command": ["x"], "on_failure": "restart",
            "max_restarts": null, "coupled": false, "foreign": null, "params": {},
            "placement": { "launch": "local", "hosts": [], "options": [], "agent": null,
                "directory": null } }],
        "fedpro": { "certificate": null, "key": null, "password_file": null, "insecure": false,
            "fom_dir": null, "handshake": 30.0, "silence": 180.0, "grace": 30.0 },
        "network": { "listen": null, "advertise": null },
        "runtime": { "journal": true, "windows": true, "physical_timeout": 2.0, "supervisor_timeout": 10.0,
            "host_timeout": 30.0, "stall_warning": 30.0, "buffer_bytes": 16_777_216,
            "segment_bytes": 262_144 },
    });
    assert_eq!(serde_json::to_value(federation).unwrap(), expected);
    assert_eq!(load(many(1000), &[]).unwrap().pool, 8);
}

#[test]
fn given_values_are_read() {
    let Federation { name, fom, end_time, pool, runtime, federates, .. } = load(FULL, &[]).unwrap();
    assert_eq!(
        (&*name, fom, end_time, pool),
        ("chaîne 1", vec!["a.xml".into()], Some(361.into()), 3)
    );
    assert_eq!((runtime.physical_timeout, runtime.buffer_bytes), (0.25, 4096));
    let first = &federates[0];
    assert_eq!(
        (first.on_failure, first.max_restarts, first.coupled),
        (OnFailure::Resign, Some(0), true)
    );
    assert_eq!(first.command_line.0, 17);
    let odd = edited("days = 10", "days = [-1, 0xff, 2026-01-02]");
    assert_eq!(odd.unwrap().params["days"], json!([-1, 255, "2026-01-02"]));
}

#[test]
fn a_stored_federation_comes_back_exactly() {
    for n in 1..200 {
        let federation = edited("0.5", &format!("{:e}", f64::from(n).sqrt() / 7e11)).unwrap();
        let stored = serde_json::to_string(&federation).unwrap();
        assert_eq!(serde_json::from_str::<Federation>(&stored).unwrap(), federation);
    }
}

#[test]
fn files_as_people_save_them_equal_the_clean_one() {
    let marked = format!("\u{feff}{}", FULL.replace('\n', "\r\n"));
    let utf16 = |order: fn(u16) -> [u8; 2]| marked.encode_utf16().flat_map(order).collect();
    let clean = Ok(load(FULL, &[]).unwrap());
    for bytes in [utf16(u16::to_le_bytes), utf16(u16::to_be_bytes), marked.clone().into_bytes()] {
        assert_eq!(load(bytes, &[]), clean);
    }
    assert_eq!(load(FULL.replace('\n', "\r"), &[]), clean);
    refused(edited("pool =", "pool\u{a0}="), "f.toml:4:", "U+00A0");
    refused(edited("\"normal\"", "“normal”"), "f.toml:9:", "U+201C");
    for (from, to) in [("361.0", "361"), ("= 3\n", "= 3.0\n\n"), (r#"["a.xml"]"#, r#""a.xml""#)] {
        assert_eq!(edited(from, to), clean);
    }
}

#[test]
fn a_mistake_gets_its_place_and_remedy() {
    let long_name = format!("\"{}\"", "é".repeat(51));
    let deep = format!("{}{}", "[".repeat(40), "]".repeat(40));
    for (from, to, place, words) in [
        ("end_time", "endtime", "3:1", r#"unknown key "endtime"; did you mean "end_time"?"#),
        ("on_failure", "on_fail", "18:1", r#"did you mean "on_failure"?"#),
        ("buffer_bytes", "zzz", "13:1", r#"use one of "journal", "#),
        ("coupled = true", "launch = \"slurm\"", "20:10", "add listen"),
        ("coupled = true", "launch = \"ssh\"", "20:10", "ssh needs a host"),
        ("coupled = true", "hosts = [\"a\"]", "20:9", "add launch"),
        ("coupled = true", "hosts = [\"-oX\"]", "20:10", "is not a host"),
        ("coupled = true", "directory = \"here\"", "20:13", "an absolute path"),
        ("pool = 3", "listen = \"0.0.0.0\"", "4:10", "ADDRESS:PORT"),
        ("pool = 3", "advertise = \"a:80\"\nlisten = \"a:0\"", "4:13", "the port is that of"),
        ("physical_timeout", "host_timeout", "12:16", "from 1 to"),
        ("coupled", "pool", "20:1", "top of the file"),
        ("\"resign\"", "\"resing\"", "18:14", r#"did you mean "resign"?"#),
        ("pool = 3", "time = \"HLAinteger64\"", "4:8", r#"did you mean "HLAinteger64Time"?"#),
        ("361.0", "0.5\ntime = \"HLAinteger64Time\"", "3:12", "whole number"),
        ("361.0", "\"361\"", "3:12", r#"is the string "361"; it must be a finite number"#),
        ("361.0", "-1", "3:12", "0 or more"),
        ("361.0", "nan", "3:12", "is nan"),
        ("361.0", "inf", "3:12", "finite"),
        ("pool = 3", "pool = 257", "4:8", "from 0 to 256"),
        ("pool = 3", "pool = 1.5", "4:8", "whole number"),
        ("pool = 3", "pool = = 3", "4:8", "not valid TOML"),
        ("0.25", "1e300", "12:20", "seconds"),
        ("4_096", "4095", "13:16", "from 4096"),
        ("buffer_bytes = 4_096", "segment_bytes = 1023", "13:17", "from 1024"),
        ("true", "1", "20:11", "true or false"),
        ("0.5", "{ \"é\" = nan }", "8:16", "finite"),
        ("0.5", &deep, "8:40", "at most 32 deep"),
        ("{ capacity = 40, days = 5 }", "4", "21:10", "a table"),
        ("\"a.xml\"", "1", "2:8", "a string"),
        ("name = \"chaîne 1\"", "", "1:1", "federation has no name"),
        ("name = \"v1.2\"", "", "23:1", "federate has no name"),
        ("\"v1.2\"", "\"usine à gaz\"", "24:8", "on line 16 is also called"),
        ("\"v1.2\"", "\"\"", "24:8", "is empty"),
        ("\"v1.2\"", "\"../x\"", "24:8", "slash"),
        ("\"v1.2\"", "\".x\"", "24:8", "dot"),
        ("\"v1.2\"", r#""\u001b[2J""#, "24:8", "control character"),
        ("\"v1.2\"", &long_name, "24:8", "100 bytes"),
        ("command = [\"./transport\"]", "", "23:1", "has no command"),
        ("[\"./transport\"]", "[]", "25:11", "names no program"),
        ("[\"./transport\"]", "[\"\"]", "25:11", "names no program"),
        ("[\"./transport\"]", "[\"x\", 1]", "25:17", "in quotes"),
        ("[\"./transport\"]", r#"["\u0000"]"#, "25:12", "NUL"),
        ("[\"./transport\"]", "\"python3 t.py\"", "25:11", r#"command = ["python3", "t.py"]"#),
    ] {
        refused(edited(from, to), &format!("f.toml:{place}: "), words);
    }
    refused(load(many(0), &[]), "f.toml:1:1: ", "no federates");
    refused(load(many(1001), &[]), "f.toml:3002:1: ", "at most 1000");
    refused(load("name = \"f\"\n[federate]", &[]), "f.toml:2:1: ", "[[federate]]");
}

#[test]
fn what_is_no_federation_file_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let at = |path: &Path| Federation::load(path, &[]).map_err(|error| error.to_string());
    refused(at(folder.path()), "/", "is a directory");
    refused(at(&folder.path().join("absent")), "/", "absent: there is no such file");
    let pipe = folder.path().join("pipe");
    nix::unistd::mkfifo(&pipe, nix::sys::stat::Mode::S_IRWXU).unwrap();
    refused(at(&pipe), "/", "not a regular file");
    refused(load(vec![b'#'; (1 << 20) + 1], &[]), "f.toml: ", "1 MiB");
    refused(load(b"\nname = \"caf\xe9\"", &[]), "f.toml:2:12: ", "save the file as UTF-8");
    refused(load(format!("a = {}", "[".repeat(100_000)), &[]), "f.toml:1:", "not valid TOML");
}

#[test]
fn a_federates_own_params_override_the_shared_ones() {
    let first = json!({ "capacity": 40, "days": 5, "policy": "normal", "rate": 0.5 });
    assert_eq!(params(&[]), [first, json!({ "days": 10, "policy": "normal", "rate": 0.5 })]);
}

#[test]
fn set_reaches_every_federate_that_has_the_key() {
    let sets = ["days=7.0", "rate=2", "policy=a=b c", "capacity=[1, 'x']", "seed=9"];
    let shared = json!({ "days": 7, "rate": 2.0, "policy": "a=b c", "seed": 9 });
    let mut first = shared.clone();
    first["capacity"] = json!([1, "x"]);
    assert_eq!(params(&sets), [first, shared]);
}

#[test]
fn set_takes_what_is_not_toml_as_a_string() {
    for text in ["", "overtime", "1 2", "1.2.3", "a/b.csv", "[1", "1\nx = 2", "é", "007", "1,2"] {
        assert_eq!(params(&[&format!("policy={text}")])[1]["policy"], text);
    }
    assert_eq!(params(&["policy=\"1\""])[1]["policy"], "1");
}

#[test]
fn set_warns_of_a_value_of_another_kind() {
    let mut federation = edited("days = 10", "days = 10\nrush = false\nsizes = [1]").unwrap();
    federation.federates[1].params.insert("own".into(), 1.into());
    let warnings = |set: &str| overrides::apply(&mut federation.clone(), &[set.into()]).unwrap();
    for (set, words) in [
        ("seed=1..30", "--set seed=1..30: the models get text, \"1..30\", in place of a number"),
        ("v1.2.seed=1-30", "in place of a number"),
        ("days=1,2,3", "text, \"1,2,3\", in place of a number"),
        ("days=[1,2]", "a list, [1,2], in place of a number"),
        ("days=", "in place of a number"),
        ("own=x", "in place of a number"),
        ("v1.2.rate=.5", "in place of a number"),
        ("rush=False", "in place of a boolean; write true or false"),
        ("sizes=1,2", "in place of a list"),
        ("policy=7", "a number, 7, in place of text"),
    ] {
        assert!(matches!(&warnings(set)[..], [one] if one.contains(words)), "{:?}", warnings(set));
    }
    for set in ["seed=1", "days=2.5", "rate=2", "rush=true", "sizes=[]", "policy=a,b"] {
        assert_eq!(warnings(set), [""; 0], "{set}");
    }
}

#[test]
fn set_can_name_one_federate() {
    let params = params(&["v1.2.days=1", "v1.2.seed=2", "usine à gaz.capacity=3"]);
    assert_eq!(params[0], json!({ "capacity": 3, "days": 5, "policy": "normal", "rate": 0.5 }));
    assert_eq!(params[1], json!({ "days": 1, "policy": "normal", "rate": 0.5, "seed": 2 }));
}

#[test]
fn set_refuses_what_the_file_does_not_have() {
    for (set, words) in [
        ("dyas=1", r#"did you mean "days"?"#),
        ("v1.2.polcy=1", r#"did you mean "policy"?"#),
        ("v1.2.capacity=1", "has no parameter"),
        ("usine a gaz.days=1", r#"did you mean "usine à gaz"?"#),
        ("days", "KEY=VALUE"),
        ("=1", "KEY=VALUE"),
        ("rate=nan", "finite"),
    ] {
        refused(load(FULL, &[set]), &format!("--set {set:?}: "), words);
    }
}

#[test]
fn differences_are_what_could_change_results() {
    let old = load(FULL, &[]).unwrap();
    let after = |from, to| old.differences(&edited(from, to).unwrap()).join("; ");
    for (from, to, words) in [
        ("chaîne 1", "b", r#"the name changed from "chaîne 1" to "b""#),
        ("pool = 3", "time = 'HLAinteger64Time'", "`time` changed"),
        ("end_time = 361.0", "", "`end_time` changed from 361.0 to unset"),
        ("[runtime]", "[runtime]\njournal = false", "`journal` changed from true to false"),
        ("days = 10", "days = 11", r#"parameter "days" changed from 10 to 11"#),
        ("= 40", "= 41", r#"parameter "capacity" of federate "usine à gaz" changed"#),
        ("./transport", "./t", r#"the command of federate "v1.2" changed"#),
        ("v1.2", "b", r#"federate "v1.2" was removed; federate "b" was added"#),
    ] {
        assert!(after(from, to).starts_with(words), "{}", after(from, to));
    }
    for (from, to) in [("= 3\n", "= 0\n"), ("0.25", "9"), ("resign", "stop"), ("s = 0", "s = 9")] {
        assert_eq!(after(from, to), "");
    }
    let mut reversed = old.clone();
    reversed.federates.reverse();
    assert!(old.differences(&reversed)[0].starts_with("the order of the federates changed"));
}

#[test]
fn damaged_files_are_refused_with_their_name_or_load_soundly() {
    use rand::{Rng, SeedableRng, seq::IndexedRandom};
    let words: Vec<_> = "[ ]] { = \" ' . , \n \0 é - e999 nan inf ../ \\u001b 9999999999999999999"
        .split(' ')
        .collect();
    let mut loaded = 0;
    for seed in 0..2000 {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
        let mut bytes = FULL.as_bytes().to_vec();
        for _ in 0..random.random_range(1..=3) {
            let at = random.random_range(0..bytes.len());
            let with = match random.random_range(0..4) {
                0 => vec![random.random()],
                1 => FULL.as_bytes().chunks(at % 30 + 1).nth(at % 11).unwrap().to_vec(),
                _ => words.choose(&mut random).unwrap().as_bytes().to_vec(),
            };
            bytes.splice(at..bytes.len().min(at + random.random_range(0..3)), with);
        }
        match load(&bytes, &[]) {
            Ok(federation) => {
                let stored = serde_json::to_vec(&federation).unwrap();
                assert_eq!(serde_json::from_slice::<Federation>(&stored).unwrap(), federation);
                let escapes = |it: &Federate| it.name.contains('/') || it.name.starts_with('.');
                assert!(!federation.federates.iter().any(escapes), "seed {seed}");
                loaded += 1;
            }
            Err(error) => assert!(error.starts_with("f.toml:"), "seed {seed}: {error}"),
        }
    }
    assert!((50..1950).contains(&loaded), "{loaded} loaded");
}

#[test]
fn a_foreign_federate_stops_the_run_by_default_and_has_an_address_on_loopback() {
    let foreign = |more| {
        load(format!("name = 'f'\n[[federate]]\nname = 'a'\nprotocol = 'fedpro'\n{more}"), &[])
    };
    for (more, address) in [
        ("", "127.0.0.1:15164"),
        ("command = ['x']", "127.0.0.1:0"),
        ("address = 'localhost:7'", "127.0.0.1:7"),
    ] {
        let federate = foreign(more).unwrap().federates.remove(0);
        assert_eq!(federate.foreign, Some(Foreign::At(address.parse().unwrap())));
        assert_eq!(federate.on_failure, OnFailure::Stop);
    }
    refused(foreign("on_failure = 'restart'"), "f.toml:5", "cannot be replayed");
    refused(foreign("launch = 'ssh'"), "f.toml:5", "start it there");
    refused(foreign("address = 'somewhere'"), "f.toml:5", "an IP address and a port");
    refused(foreign("[fedpro]\nkey = 'k'"), "f.toml:5", "both `certificate` and `key`");
    refused(foreign("[fedpro]\ngrace = -1"), "f.toml:6", "a number of seconds");
    refused(edited("coupled = true", "address = '127.0.0.1:1'"), "f.toml", "add protocol");
}
