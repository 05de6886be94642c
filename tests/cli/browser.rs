//! Headless Chromium, driven by its DevTools protocol over a pair of pipes. It opens no port.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};
use tempfile::TempDir;

const PATIENCE: Duration = Duration::from_secs(120);
const FLAGS: &str = "--headless --remote-debugging-pipe --use-angle=swiftshader --enable-unsafe-swiftshader --no-first-run \
    --disable-background-networking --disable-component-update --disable-sync --disable-dev-shm-usage --no-proxy-server \
    --hide-scrollbars";

pub struct Browser {
    process: Child,
    commands: ChildStdin,
    replies: Receiver<Value>,
    session: Option<Value>,
    sent: u64,
    /// What the page has logged or thrown, and each address that it has asked for but its own.
    pub complaints: Vec<String>,
    _profile: TempDir,
}

impl Browser {
    pub fn start() -> Self {
        // Chromium talks on descriptors 3 and 4, and its sandbox does not work for root.
        let script =
            r#"exec chromium $([ "$(id -u)" = 0 ] && echo --no-sandbox) "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1"#;
        let (profile, mut command) = (TempDir::new().unwrap(), Command::new("sh"));
        command.args(["-c", script, "sh"]).args(FLAGS.split_whitespace()).arg("--host-resolver-rules=MAP * ~NOTFOUND");
        command.arg(format!("--user-data-dir={}", profile.path().display()));
        let mut process = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let (commands, output) = (process.stdin.take().unwrap(), BufReader::new(process.stdout.take().unwrap()));
        let (sender, replies) = channel();
        std::thread::spawn(move || {
            output
                .split(0)
                .map_while(Result::ok)
                .try_for_each(|reply| sender.send(serde_json::from_slice(&reply).unwrap()))
        });
        let mut browser =
            Self { process, commands, replies, session: None, sent: 0, complaints: vec![], _profile: profile };
        let target = browser.call("Target.createTarget", json!({"url": "about:blank"}))["targetId"].clone();
        let attached = browser.call("Target.attachToTarget", json!({"targetId": target, "flatten": true}));
        browser.session = Some(attached["sessionId"].clone());
        for domain in ["Runtime", "Log", "Network", "Page"] {
            browser.call(&format!("{domain}.enable"), json!({}));
        }
        browser
    }

    fn call(&mut self, method: &str, params: Value) -> Value {
        self.sent += 1;
        let mut command = json!({"id": self.sent, "method": method, "params": params});
        self.session.iter().for_each(|session| command["sessionId"] = session.clone());
        write!(self.commands, "{command}\0").expect("is `chromium` installed?");
        let id = self.sent;
        let reply = self.wait_for(|reply| reply["id"] == id);
        assert!(reply["error"].is_null(), "{method}: {reply}");
        reply["result"].clone()
    }

    fn wait_for(&mut self, is_wanted: impl Fn(&Value) -> bool) -> Value {
        loop {
            let reply = self.replies.recv_timeout(PATIENCE).expect("no answer from `chromium`; is it installed?");
            let event = &reply["params"];
            let is_complaint = match reply["method"].as_str().unwrap_or_default() {
                "Runtime.exceptionThrown" | "Runtime.consoleAPICalled" => true,
                "Log.entryAdded" => event["entry"]["level"] == "error",
                "Network.requestWillBeSent" => {
                    let address = event["request"]["url"].as_str().unwrap();
                    !(address.starts_with("data:") || (event["type"] == "Document" && address.starts_with("file:")))
                }
                _ => false,
            };
            self.complaints.extend(is_complaint.then(|| event.to_string()));
            if is_wanted(&reply) {
                return reply;
            }
        }
    }

    /// Loads a report in a window of this width, and waits until it has been put together.
    pub fn open(&mut self, page: &Path, width: u32, scheme: &str) {
        let window = json!({"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": false});
        self.call("Emulation.setDeviceMetricsOverride", window);
        self.call(
            "Emulation.setEmulatedMedia",
            json!({"features": [{"name": "prefers-color-scheme", "value": scheme}]}),
        );
        self.call("Page.navigate", json!({"url": format!("file://{}", page.display())}));
        self.wait_for(|reply| reply["method"] == "Page.loadEventFired");
        while self.complaints.is_empty() && self.run("document.body.dataset.ready").is_null() {
            std::thread::sleep(Duration::from_millis(20));
        }
        assert!(self.complaints.is_empty(), "{:#?}", self.complaints);
    }

    /// The value of a script, in which `one` and `all` select elements.
    pub fn run(&mut self, script: &str) -> Value {
        let selectors = "const one = (s) => document.querySelector(s), all = (s) => [...document.querySelectorAll(s)];";
        let script =
            json!({"expression": format!("{{ {selectors} {script} }}"), "returnByValue": true, "awaitPromise": true});
        let reply = self.call("Runtime.evaluate", script);
        assert!(reply["exceptionDetails"].is_null(), "{reply}");
        reply["result"]["value"].clone()
    }

    pub fn text(&mut self, selector: &str) -> String {
        self.run(&format!("one({selector:?}).innerText")).as_str().unwrap().to_owned()
    }

    /// A PNG file of an element.
    pub fn screenshot(&mut self, selector: &str) -> Vec<u8> {
        let clip = self.run(&format!(
            "const {{x, y, width, height}} = one({selector:?}).getBoundingClientRect();
             ({{x: x + scrollX, y: y + scrollY, width, height, scale: 1}})"
        ));
        let reply = self.call("Page.captureScreenshot", json!({"clip": clip, "captureBeyondViewport": true}));
        BASE64_STANDARD.decode(reply["data"].as_str().unwrap()).unwrap()
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        if write!(self.commands, "{}\0", json!({"id": 0, "method": "Browser.close"})).is_err() {
            let _ = self.process.kill();
        }
        let _ = self.process.wait();
    }
}
