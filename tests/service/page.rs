//! The page, in headless Chromium, driven through WebDriver.

use std::process::{Child, Command, Stdio};

use serde_json::{Value, json};

use crate::common::Folder;
use crate::harness::{PATIENCE, Server, eventually, text};

/// It has no quotes, so it fits into a string of a program.
const MARKUP: &str = "<img src=x onerror=window.ran=1><script>window.ran=1</script>";
const CONTROL_ENTER: &str = "\u{E009}\u{E007}";

struct Browser {
    driver: Child,
    agent: ureq::Agent,
    /// The driver's address, and then the session's.
    address: String,
    folder: Folder,
}

impl Browser {
    fn open(server: &Server) -> Self {
        let path = std::env::var_os("PATH").unwrap();
        let chromium = std::env::split_paths(&path).map(|folder| folder.join("chromium")).find(|file| file.is_file());
        let chromium = chromium.expect("chromium is not on PATH");
        let folder = Folder::new();
        let log = std::fs::File::create(folder.path().join("log")).unwrap();
        let driver = Command::new("chromedriver").arg("--port=0").stdin(Stdio::null()).stdout(log).spawn();
        let config = ureq::Agent::config_builder().http_status_as_error(false).proxy(None);
        let agent = config.timeout_global(Some(PATIENCE)).build().new_agent();
        let mut browser =
            Self { driver: driver.expect("chromedriver is not on PATH"), agent, address: String::new(), folder };
        browser.address = eventually(|| {
            let log = browser.folder.read("log");
            let (port, _) = log.split_once("successfully on port ")?.1.split_once('.')?;
            Some(format!("http://127.0.0.1:{port}"))
        });

        let flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
                     --disable-component-update --disable-sync --window-size=1280,1000";
        let mut args: Vec<_> = flags.split(' ').map(String::from).collect();
        args.push(format!("--user-data-dir={}", browser.folder.path().join("profile").display()));
        if Command::new("id").arg("-u").output().unwrap().stdout == b"0\n" {
            args.push("--no-sandbox".into());
        }
        let wanted = json!({
            "goog:chromeOptions": {"binary": chromium, "args": args},
            "goog:loggingPrefs": {"browser": "ALL"},
        });
        let session = browser.command("session", json!({"capabilities": {"alwaysMatch": wanted}}));
        browser.address += &format!("/session/{}", text(&session["sessionId"]));
        browser.command("url", json!({"url": server.address}));
        browser
    }

    #[track_caller]
    fn command(&self, path: &str, body: Value) -> Value {
        let request = self.agent.post(format!("{}/{path}", self.address)).content_type("application/json");
        let mut reply = request.send(body.to_string()).unwrap();
        let answer: Value = serde_json::from_str(&reply.body_mut().read_to_string().unwrap()).unwrap();
        assert!(reply.status().is_success(), "{path} {body}: {answer}");
        answer["value"].clone()
    }

    /// In the expression, `it` is what the selector finds.
    #[track_caller]
    fn ask(&self, selector: &str, expression: &str) -> Value {
        let script = format!("const it = document.querySelector(arguments[0]); return it && ({expression});");
        self.command("execute/sync", json!({"script": script, "args": [selector]}))
    }

    #[track_caller]
    fn until(&self, selector: &str, condition: &str) {
        eventually(|| (self.ask(selector, condition) == true).then_some(()));
    }

    #[track_caller]
    fn sees(&self, selector: &str, words: &str) {
        self.until(selector, &format!("it.checkVisibility() && it.innerText.includes({})", json!(words)));
    }

    #[track_caller]
    fn act(&self, selector: &str, action: &str, body: Value) {
        let found = eventually(|| self.ask(selector, "it").as_object()?.values().next().map(text));
        self.command(&format!("element/{found}/{action}"), body);
    }

    #[track_caller]
    fn click(&self, selector: &str) {
        self.act(selector, "click", json!({}));
    }

    #[track_caller]
    fn fill(&self, selector: &str, keys: &str) {
        self.act(selector, "clear", json!({}));
        self.act(selector, "value", json!({"text": keys}));
    }

    /// Waits until the result's picture has been decoded, and gives the text in it.
    #[track_caller]
    fn picture(&self) -> String {
        self.until("#outcome img", "it.complete && it.naturalWidth > 0");
        // Without its style sheet, which the page's policy would report.
        let source = "decodeURIComponent(it.src.split(',')[1]).replace(/<style>[^]*?<.style>/, '')";
        let svg = format!("new DOMParser().parseFromString({source}, 'image/svg+xml')");
        text(&self.ask("#outcome img", &format!("{svg}.documentElement.textContent")))
    }

    /// No markup has become an element or run, no script has failed, and all was loaded from the server.
    #[track_caller]
    fn assert_clean(&self) {
        assert_eq!(self.ask("body", "'ran' in window || !!it.querySelector('script, [onerror], svg')"), false);
        let loaded = "performance.getEntriesByType('resource').map((entry) => new URL(entry.name).origin)";
        assert_eq!(self.ask("body", &format!("[...new Set({loaded})].join() === location.origin")), true);
        // What the policy blocks is logged too. The server's refusals are expected.
        for entry in self.command("se/log", json!({"type": "browser"})).as_array().unwrap() {
            let is_refusal = entry["source"] == "network" && text(&entry["message"]).contains("/v1/");
            assert!(entry["level"] != "SEVERE" || is_refusal, "{entry}");
        }
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        // Chromium would outlive a driver that is only killed.
        if self.address.contains("/session/") {
            _ = self.agent.delete(&self.address).call();
        }
        _ = self.driver.kill();
        _ = self.driver.wait();
    }
}

fn escaped(name: &str) -> String {
    name.bytes().map(|byte| format!("%{byte:02X}")).collect()
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn the_view_follows_the_server_and_markup_stays_text() {
    let folder = Folder::new();
    let server = Server::start(&folder, "");
    let page = Browser::open(&server);
    page.sees("#no-queues", "Nothing waits");

    let queue = escaped(MARKUP);
    server.post(&queue, &format!("\"{MARKUP}\""));
    page.sees("#queues", MARKUP);
    page.click("#queues button");
    page.sees("#waiting", MARKUP);
    server.post("!first", "1");
    server.send(204, "POST /v1/fusions", &json!({"queues": [MARKUP, "twin"]}));
    (1..=30).for_each(|number| server.post(&queue, &format!("\"value {number}\"")));
    page.sees("#queues", "31");
    page.sees("#fusions", MARKUP);
    assert_eq!(page.ask("#queues [aria-current=true]", "it === document.activeElement"), true);
    page.click("#waiting-pages button:last-child");
    page.sees("#waiting", "value 30");

    page.click("#take");
    page.sees("#queue-said", MARKUP);
    page.fill("#queue", "fresh");
    page.fill("#value", "42");
    page.click("#post");
    assert_eq!(server.take("fresh"), "42");
    page.click("#value-type option[value='application/xml']");
    page.fill("#value", "<?xml version='1.0' encoding='ISO-8859-1'?><a>ü</a>");
    page.click("#post");
    assert_eq!(server.take("fresh"), "<a>ü</a>");

    let program = format!("queue gate; print \"{MARKUP}\"; gate[x^];");
    let id = text(&server.expect(201, &format!("POST /v1/processes?lang=qq&name={queue}"), program)["id"]);
    page.sees("#processes", MARKUP);
    page.click("#processes button");
    page.sees("#process .printed", MARKUP);
    page.sees("#process .wants", "gate");
    page.click("#process .stop");
    server.reach(&id, "cancelled");
    page.sees("#processes", "cancelled");
    page.assert_clean();

    drop(server);
    page.sees("#trouble", "cannot be reached");
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn the_editor_runs_checks_compares_and_draws() {
    let folder = Folder::new();
    let server = Server::start(&folder, "");
    let page = Browser::open(&server);

    page.click("#examples [value='deadlock.qq']");
    page.click("#tool-check");
    page.click("#go");
    page.sees("#verdict", "deadlock");
    assert!(page.picture().contains("lockA"));
    page.click("#suggestions button:last-child");
    page.sees("#verdict", "ok");

    page.click("#examples [value='order-spec.qq']");
    page.click("#tool-compare");
    page.fill("#left", "Service");
    page.fill("#right", "Spec");
    page.click("#go");
    page.sees("#outcome", "are equivalent (branching)");
    page.fill("#left", "Draft");
    page.click("#relation [value=failures]");
    page.click("#go");
    page.sees("#outcome", "does not refine");
    page.click("#has-second");
    page.act("#right", "clear", json!({}));
    page.fill("#second", "\n  x y");
    page.click("#go");
    page.until("#second", "it === document.activeElement && it.selectionStart === 3");

    page.fill("#source", &format!("queue gate; gate[x^]; print x; gate[y^];{CONTROL_ENTER}"));
    server.post("gate", "\"through\"");
    page.sees("#outcome .printed", "through");
    page.click("#outcome .stop");
    page.sees("#outcome", "cancelled");

    page.fill("#source", &format!("queue gate;\n  x y{CONTROL_ENTER}"));
    page.sees("#outcome", "cannot start with `x`");
    page.until("#source", "it === document.activeElement && it.selectionStart === 14");

    let label = "<script>ran=1</script>";
    page.fill("#source", &format!("new (a) {{ spawn a[\"{label}\"]; a[x^]; a[y^]; }}"));
    page.click("#tool-check");
    page.click("#go");
    page.sees("#verdict", "deadlock");
    assert!(page.picture().contains(label), "{}", page.picture());
    page.assert_clean();

    page.fill("#source", &format!("queue a; a[\"{label}\"];"));
    page.click("#tool-graph");
    page.click("#go");
    page.sees("#verdict", "drawn");
    assert!(page.picture().contains(label), "{}", page.picture());
    page.assert_clean();
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn a_token_is_asked_for_and_kept_for_the_tab() {
    let token = "a-token-of-the-shop-0123456789";
    let folder = Folder::new().with("tokens.toml", format!("[tenant.shop]\ntokens = [\"{token}\"]\n"));
    let server = Server::start(&folder, "--tokens tokens.toml");
    server.with("authorization", &format!("Bearer {token}")).post("orders", "1");
    let page = Browser::open(&server);

    page.sees("#access", "needs a token");
    page.fill("#token", "wrong");
    page.click("#sign-in");
    page.sees("#access", "refused");
    page.fill("#token", token);
    page.click("#sign-in");
    page.sees("#queues", "orders");

    page.command("refresh", json!({}));
    page.sees("#queues", "orders");
    assert_eq!(page.ask("#access", "it.hidden && localStorage.length === 0"), true);
    page.assert_clean();
}
