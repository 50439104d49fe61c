//! Serving the page and the metrics, on a thread of their own so that no recovery waits for them.

use std::{
    convert::Infallible,
    future::ready,
    io,
    net::{SocketAddr, TcpListener},
    path::{Path, PathBuf},
    sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError},
    thread,
    time::{Duration, Instant},
};

use hyper::{
    Method, Request, Response, StatusCode,
    body::Incoming,
    header::{AUTHORIZATION, HOST, HeaderValue},
    server::conn::http1,
    service::service_fn,
};
use hyper_util::rt::TokioIo;
use standfast_run::{History, status::RunStatus};
use tokio::{sync::Semaphore, time::timeout};

use crate::{Meter, access, metrics, page, results::Results};

const MOST_CONNECTIONS: usize = 64;
const MOST_REQUEST_BYTES: usize = 64 << 10;
const CONNECTION_PATIENCE: Duration = Duration::from_secs(10);
/// An open page asks again within this time.
const PAGE_PATIENCE: Duration = Duration::from_secs(2);
/// How much of the results one refresh reads, however fast they grow.
pub(crate) const READ_BUDGET_BYTES: u64 = 256 << 10;
const HEADERS: [(&str, &str); 4] = [
    (
        "content-security-policy",
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; \
         img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    ),
    ("x-content-type-options", "nosniff"),
    ("referrer-policy", "no-referrer"),
    ("cache-control", "no-store"),
];

/// The live page of a run. It is served until the process ends.
pub struct Server(Arc<Site>);

struct Site {
    folder: PathBuf,
    port: u16,
    token: String,
    latest: Mutex<Arc<(RunStatus, History)>>,
    readers: Mutex<(Results, Meter)>,
    /// When a page last got the view of a run that had not ended.
    watched: Mutex<Option<Instant>>,
    farewell: Condvar,
}

impl Server {
    /// Serves the run in `folder` on `listener`, which must be bound to 127.0.0.1.
    pub fn start(listener: TcpListener, folder: &Path) -> io::Result<Self> {
        let site = Arc::new(Site {
            folder: folder.into(),
            port: listener.local_addr()?.port(),
            token: access::token(folder)?,
            latest: Mutex::default(),
            readers: Mutex::default(),
            watched: Mutex::default(),
            farewell: Condvar::new(),
        });
        listener.set_nonblocking(true)?;
        let served = site.clone();
        thread::Builder::new().name("monitor".into()).spawn(move || {
            let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
            runtime.block_on(accept(listener, served))
        })?;
        Ok(Self(site))
    }

    /// The page's address, secret included.
    pub fn url(&self) -> String {
        format!("http://127.0.0.1:{}/?token={}", self.0.port, self.0.token)
    }

    /// Replaces what is shown. Nothing is drawn until someone asks.
    pub fn show(&self, status: &RunStatus, history: &History) {
        *lock(&self.0.latest) = Arc::new((status.clone(), history.clone()));
    }

    /// Gives a page that is open a moment to fetch how the run has ended.
    pub fn linger(self) {
        let watched = lock(&self.0.watched);
        let left = watched.map_or(Duration::ZERO, |at| PAGE_PATIENCE.saturating_sub(at.elapsed()));
        drop(self.0.farewell.wait_timeout_while(watched, left, |at| at.is_some()));
    }
}

/// A failure to draw must not cost the run.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

async fn accept(listener: TcpListener, site: Arc<Site>) -> io::Result<()> {
    let listener = tokio::net::TcpListener::from_std(listener)?;
    let seats = Arc::new(Semaphore::new(MOST_CONNECTIONS));
    while let Ok(seat) = seats.clone().acquire_owned().await {
        let Ok((stream, peer)) = listener.accept().await else {
            // Out of descriptors, most likely.
            tokio::time::sleep(Duration::from_millis(100)).await;
            continue;
        };
        let site = site.clone();
        tokio::spawn(async move {
            let showed_end = Mutex::new(false);
            let service = service_fn(|request| {
                ready(Ok::<_, Infallible>(site.answer(&request, peer, &mut lock(&showed_end))))
            });
            let mut http = http1::Builder::new();
            http.keep_alive(false).half_close(true).max_buf_size(MOST_REQUEST_BYTES);
            let connection = http.serve_connection(TokioIo::new(stream), service);
            let _ = timeout(CONNECTION_PATIENCE, connection).await;
            if *lock(&showed_end) {
                *lock(&site.watched) = None;
                site.farewell.notify_all();
            }
            drop(seat);
        });
    }
    Ok(())
}

impl Site {
    fn answer(
        &self,
        request: &Request<Incoming>,
        peer: SocketAddr,
        showed_end: &mut bool,
    ) -> Response<String> {
        const HTML: &str = "text/html; charset=utf-8";
        let header = |name| request.headers().get(name).and_then(|value| value.to_str().ok());
        if !header(HOST).is_some_and(access::is_local) {
            return refusal(StatusCode::FORBIDDEN, "ask for this page as 127.0.0.1 or localhost");
        }
        if ![Method::GET, Method::HEAD].contains(request.method()) {
            let mut response = refusal(StatusCode::METHOD_NOT_ALLOWED, "this page is read-only");
            response.headers_mut().insert("allow", HeaderValue::from_static("GET, HEAD"));
            return response;
        }
        let (path, query) = (request.uri().path(), request.uri().query().unwrap_or_default());
        let bearer = header(AUTHORIZATION).and_then(|value| value.strip_prefix("Bearer "));
        let admitted = match query.split('&').find_map(|it| it.strip_prefix("token=")).or(bearer) {
            Some(given) => access::matches(&self.token, given),
            None => path == "/metrics" && access::is_own_user(peer, self.port),
        };
        match path {
            "/page.css" => respond("text/css; charset=utf-8", page::STYLE.into()),
            "/page.js" => respond("text/javascript; charset=utf-8", page::SCRIPT.into()),
            _ if !admitted => refusal(
                StatusCode::FORBIDDEN,
                "this needs the run's token; `standfast status` prints the address with it",
            ),
            "/" | "/view" => {
                let (status, latest) = self.measure();
                let (results, _) = &mut *lock(&self.readers);
                results.refresh(&self.folder, &status.federates, READ_BUDGET_BYTES);
                let view = page::view(&status, &latest.1, results);
                *showed_end = !status.is_unfinished();
                *lock(&self.watched) = Some(Instant::now());
                respond(HTML, if path == "/" { page::live(&status.name, &view) } else { view })
            }
            "/metrics" => {
                let (status, latest) = self.measure();
                let text = metrics::render(&status, &latest.1);
                respond("text/plain; version=0.0.4; charset=utf-8", text)
            }
            _ => refusal(StatusCode::NOT_FOUND, "there are only / and /metrics"),
        }
    }

    /// The latest status with its usage, and what it was made from.
    fn measure(&self) -> (RunStatus, Arc<(RunStatus, History)>) {
        let latest = lock(&self.latest).clone();
        let mut status = latest.0.clone();
        lock(&self.readers).1.read_processes(&mut status);
        Meter::read_disk(&self.folder, &mut status);
        (status, latest)
    }
}

fn respond(kind: &'static str, body: String) -> Response<String> {
    let mut response = Response::new(body);
    for (name, value) in HEADERS.into_iter().chain([("content-type", kind)]) {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

fn refusal(code: StatusCode, why: &str) -> Response<String> {
    let mut response = respond("text/plain; charset=utf-8", format!("{why}\n"));
    *response.status_mut() = code;
    response
}
