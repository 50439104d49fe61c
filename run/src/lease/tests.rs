use std::sync::Barrier;

use super::*;

fn take(run: &Path) -> Result<Lease, Holder> {
    Lease::take(run, None, drop).unwrap()
}

#[test]
fn of_launchers_that_come_at_once_without_locks_one_gets_the_lease() {
    let run = tempfile::tempdir().unwrap();
    // First there is no token, and then a free one.
    for _ in 0..2 {
        let together = Barrier::new(8);
        let contend = || {
            together.wait();
            take(run.path())
        };
        let outcomes = thread::scope(|scope| {
            [(); 8].map(|()| scope.spawn(contend)).map(|it| it.join().unwrap())
        });
        assert_eq!(outcomes.iter().flatten().count(), 1);
        assert!(holder(run.path(), None).is_some());
        drop(outcomes);
        assert!(holder(run.path(), None).is_none());
        assert_eq!(list(run.path()).unwrap(), [LEASE]);
    }
}

#[test]
fn what_a_cache_has_kept_too_long_takes_nothing() {
    let run = tempfile::tempdir().unwrap();
    let folder = run.path().join(LEASE);
    drop(take(run.path()));
    let free = list(&folder).unwrap();
    let _lease = take(run.path()).unwrap();
    for stale in [Vec::new(), free] {
        assert!(!seize(&folder, &stale, &Token::own(None)).unwrap());
    }
    assert_eq!(list(&folder).unwrap().len(), 1);
}

#[test]
fn a_free_token_restored_beside_a_live_one_does_not_count() {
    let run = tempfile::tempdir().unwrap();
    let _lease = take(run.path()).unwrap();
    File::create(run.path().join(LEASE).join(Token::own(None).freed())).unwrap();
    assert!(take(run.path()).is_err());
}

#[test]
fn only_a_lock_or_a_process_of_this_machine_shows_that_a_launcher_is_dead() {
    let [lock, other] = [(); 2].map(|()| tempfile::tempfile().unwrap());
    let own = Token::own(Some(&lock));
    let with = |token: Token, changes: &[(usize, &str)]| {
        let name = token.to_string();
        let mut fields = Vec::from_iter(name.split('+'));
        changes.iter().for_each(|(index, value)| fields[*index] = value);
        own.fate_of(&fields.join("+"))
    };
    let (host, boot, namespace, dead) = ((0, "far"), (1, "old"), (2, "7"), (3, "2000000000"));
    assert_eq!(with(own.next(), &[namespace]), Fate::Gone);
    assert_eq!(with(own.next(), &[host, dead]), Fate::Unknown);
    assert_eq!(with(own.next(), &[boot, dead]), Fate::Unknown);
    assert_eq!(with(Token::own(Some(&other)), &[]), Fate::Unknown);
    assert_eq!(with(Token::own(None), &[dead]), Fate::Dying);
    assert_eq!(with(Token::own(None), &[dead, namespace]), Fate::Unknown);
    assert_eq!(Token::own(None).fate_of(&Token::own(None).to_string()), Fate::Unknown);
}

#[test]
fn a_write_that_comes_after_the_fence_reaches_nothing() {
    let run = tempfile::tempdir().unwrap();
    let path = run.path().join("journal/0.log");
    fs::create_dir(run.path().join("journal")).unwrap();
    let mut sleeper = File::create(&path).unwrap();
    sleeper.write_all(b"early").unwrap();
    fence::order(run.path()).unwrap();
    let _lease = take(run.path()).unwrap();
    sleeper.write_all(b", late").unwrap();
    assert_eq!(fs::read_to_string(path).unwrap(), "early");
    assert_eq!(list(run.path()).unwrap(), ["journal", LEASE]);
}
