//! `quaq repl`.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Wake, Waker};

use quaq_guests::Code;
use quaq_kernel::{Account, Console, Kernel, Progress};
use quaq_script::{Plan, Script, Session, Setting, Wanted};

use crate::arguments::Repl;
use crate::loaded::LoadedPrograms;
use crate::prompt::Prompt;
use crate::terminal::Terminal;
use crate::{Exit, Refusal, endings, output};

pub fn repl(arguments: &Repl) -> Result<Exit, Refusal> {
    let loaded = LoadedPrograms::read(&arguments.files, &arguments.guests, &arguments.execution.settings)?;
    let kernel = Kernel::start(arguments.execution.threads()).map_err(Refusal::no_thread)?;
    let setting = Setting::new(kernel.host(), arguments.governor.limits(&arguments.execution));
    let sessions = arguments.handles.open_sessions(&setting);
    let session = sessions.first().cloned().unwrap_or_else(|| Session::new(&setting.host));
    let console: Arc<dyn Console> = Arc::new(Terminal::writing());
    loaded.start_services(&setting);
    let (mut programs, mut scripts) = (Vec::new(), Vec::new());
    for code in &loaded.codes {
        match code {
            Code::Script(script) => scripts.push(script.clone()),
            other => programs.push(other.start(&setting, console.clone(), None).account),
        }
    }
    let mut prompt = Prompt::new()?;
    let mut dialogue = Dialogue { setting, session, console, programs, alarm: Alarm::new(prompt.is_terminal()) };
    scripts.into_iter().try_for_each(|script| dialogue.evaluate(script, Wanted::Nothing))?;
    for number in 1.. {
        let Some(entry) = prompt.read_entry()? else { break };
        match Script::read(&format!("<input {number}>"), entry) {
            Ok(script) if script.is_empty() => {}
            Ok(script) => dialogue.evaluate(Arc::new(script), Wanted::Printed)?,
            Err(report) => output::refuse(&report.into()),
        }
    }
    Ok(Exit::Yes)
}

struct Dialogue {
    setting: Setting,
    session: Arc<Session>,
    console: Arc<dyn Console>,
    /// Those that have not ended.
    programs: Vec<Arc<Account>>,
    alarm: Arc<Alarm>,
}

impl Dialogue {
    fn evaluate(&mut self, script: Arc<Script>, wanted: Wanted) -> Result<(), Refusal> {
        let (account, evaluation) =
            self.setting.submit(Plan::new(script, self.session.clone(), wanted), self.console.clone());
        self.wait_for(&account);
        for program in std::mem::take(&mut self.programs) {
            match program.progress() {
                Progress::Ended(ending) => _ = endings::explain(&ending),
                Progress::Running | Progress::Done => self.programs.push(program),
            }
        }
        evaluation.printed().map_or(Ok(()), |value| output::result(|out| writeln!(out, "{value}")))
    }

    /// Waits until it has ended. If nothing can step, or the user interrupts, it is cancelled.
    fn wait_for(&self, account: &Arc<Account>) {
        let (host, waker) = (&self.setting.host, Waker::from(self.alarm.clone()));
        let rest = host.rest();
        self.alarm.is_interrupted.store(false, Ordering::Relaxed);
        loop {
            // Asked first, so that a script which has ended in the meantime is not taken for stuck.
            let is_at_rest = rest.poll(&waker).is_some();
            if !matches!(account.watch(&waker), Progress::Running) || is_at_rest {
                endings::conclude(host, std::slice::from_ref(account), None);
                break;
            }
            if self.alarm.is_interrupted.load(Ordering::Relaxed) {
                output::message("interrupted");
                break;
            }
            std::thread::park();
        }
        host.interrupt(account);
    }
}

/// Wakes the thread that reads the entries.
struct Alarm {
    thread: std::thread::Thread,
    /// Unparking orders it.
    is_interrupted: AtomicBool,
}

impl Alarm {
    /// Only at a terminal does Ctrl-C end one evaluation, rather than the process.
    fn new(is_terminal: bool) -> Arc<Self> {
        let alarm = Arc::new(Self { thread: std::thread::current(), is_interrupted: AtomicBool::new(false) });
        let own = alarm.clone();
        if is_terminal {
            _ = ctrlc::set_handler(move || {
                own.is_interrupted.store(true, Ordering::Relaxed);
                own.thread.unpark();
            });
        }
        alarm
    }
}

impl Wake for Alarm {
    fn wake(self: Arc<Self>) {
        self.thread.unpark();
    }
}
