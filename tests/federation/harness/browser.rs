//! Headless Chromium, driven through its DevTools protocol over a pair of pipes.

use std::{
    io::{BufRead, BufReader, Write},
    process::{Child, Command, Stdio},
    sync::mpsc::{self, Receiver},
    thread,
};

use serde_json::{Value, json};
use tempfile::TempDir;

use super::{DEADLINE, poll};

const FLAGS: [&str; 9] = [
    "--headless",
    "--remote-debugging-pipe",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
];

pub struct Browser {
    child: Child,
    messages: Receiver<Value>,
    /// The one tab's.
    session: Option<Value>,
    calls: u64,
    /// What the browser has logged, such as a breach of the content security policy.
    pub complaints: Vec<Value>,
    _profile: TempDir,
}

impl Browser {
    /// Starts `$CHROMIUM`, or else `chromium`.
    pub fn start() -> Self {
        let profile = TempDir::new().unwrap();
        // It reads descriptor 3 and writes descriptor 4.
        let mut command = Command::new("sh");
        command.args(["-c", r#"exec "${CHROMIUM:-chromium}" "$@" 3<&0 4>&1 </dev/null >&2"#, "sh"]);
        command.args(FLAGS).arg(format!("--user-data-dir={}", profile.path().display()));
        command.args(nix::unistd::geteuid().is_root().then_some("--no-sandbox"));
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut child = command.spawn().unwrap();
        let (sender, messages) = mpsc::channel();
        let output = BufReader::new(child.stdout.take().unwrap()).split(0).map_while(Result::ok);
        let mut output = output.map(|bytes| serde_json::from_slice(&bytes).unwrap());
        thread::spawn(move || output.try_for_each(|message| sender.send(message)));
        let mut browser = Self {
            child,
            messages,
            session: None,
            calls: 0,
            complaints: vec![],
            _profile: profile,
        };
        let tab = browser.call("Target.createTarget", json!({"url": "about:blank"}));
        let tab = json!({"targetId": tab["targetId"], "flatten": true});
        browser.session = Some(browser.call("Target.attachToTarget", tab)["sessionId"].take());
        browser.call("Log.enable", json!({}));
        browser.call("Runtime.enable", json!({}));
        browser
    }

    pub fn open(&mut self, url: &str) {
        self.call("Page.navigate", json!({"url": url}));
        self.until(&format!("location.href == {url:?} && document.readyState == 'complete'"));
    }

    /// The value of a JavaScript expression in the page.
    pub fn evaluate(&mut self, expression: &str) -> Value {
        let request = json!({"expression": expression, "returnByValue": true});
        self.call("Runtime.evaluate", request)["result"]["value"].take()
    }

    #[track_caller]
    pub fn until(&mut self, condition: &str) {
        if poll(|| (self.evaluate(condition) == true).then_some(())).is_none() {
            panic!("never saw {condition} in {}", self.evaluate("document.body.innerText"));
        }
    }

    fn call(&mut self, method: &str, params: Value) -> Value {
        self.calls += 1;
        let mut request = json!({"id": self.calls, "method": method, "params": params});
        if let Some(session) = &self.session {
            request["sessionId"] = session.clone();
        }
        write!(self.child.stdin.as_ref().unwrap(), "{request}\0").expect("is Chromium installed?");
        loop {
            let mut message = self.messages.recv_timeout(DEADLINE).expect("is Chromium installed?");
            if message["id"] == self.calls {
                return message["result"].take();
            }
            if message["method"] == "Log.entryAdded"
                || message["method"] == "Runtime.exceptionThrown"
            {
                self.complaints.push(message);
            }
        }
    }
}

impl Drop for Browser {
    /// It ends in good order when its pipe closes.
    fn drop(&mut self) {
        self.child.stdin = None;
        if poll(|| self.child.try_wait().ok()?).is_none() {
            let _ = self.child.kill();
            let _ = self.child.wait();
        }
    }
}
