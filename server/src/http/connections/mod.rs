//! Accepts connections, and keeps their number, their idle time and the size of their headers within limits.
//!
//! A connection is *idle* from when it is opened, or has sent an answer, until the headers of its next request are complete.
//! Only then can it be closed for its idle time or to admit another, so a request may wait for its answer as long as it likes.

mod limits;
mod socket;
mod table;

use std::convert::Infallible;
use std::io::ErrorKind;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use axum::Router;
use axum::body::{Body, Bytes};
use axum::response::IntoResponse;
use http_body_util::BodyExt;
use hyper::Request;
use hyper::body::{Frame, Incoming, SizeHint};
use hyper::server::conn::http1::Builder;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Semaphore, watch};

pub use self::limits::ConnectionLimits;
use self::socket::Socket;
use self::table::{Connection, Exchange, Table};
use crate::problem::{Kind, Problem};

/// This limit is for the request line and all headers together. It also bounds a connection's buffer, which would grow to 400 KB.
const MAX_HEADER_BYTES: usize = 32 << 10;

/// This many connections beyond the limit are being told so at once, and each for this long.
const MAX_REFUSALS: usize = 16;
const REFUSAL_TIME: Duration = Duration::from_secs(1);

/// Nothing is accepted for this long after the system has run out of files or memory.
const PAUSE: Duration = Duration::from_millis(250);

/// Serves until `stop`, and then returns when the answers under way have been sent.
pub async fn accept(listener: TcpListener, router: Router, limits: ConnectionLimits, stop: impl Future<Output = ()>) {
    let (stopping, _) = watch::channel(());
    tokio::select! {
        () = stop => {}
        never = accept_all(listener, router, limits, &stopping) => match never {},
    }
    stopping.send_replace(());
    stopping.closed().await;
}

async fn accept_all(
    listener: TcpListener,
    router: Router,
    limits: ConnectionLimits,
    stopping: &watch::Sender<()>,
) -> Infallible {
    let (table, refusals) = (Table::new(limits), Arc::new(Semaphore::new(MAX_REFUSALS)));
    loop {
        match listener.accept().await {
            Ok((stream, _)) => match table.admit().await {
                Some(connection) => {
                    tokio::spawn(serve(stream, connection, router.clone(), limits, stopping.subscribe()));
                }
                None => {
                    let turn = refusals.clone().acquire_owned().await;
                    tokio::spawn(async move {
                        _ = tokio::time::timeout(REFUSAL_TIME, refuse(stream, limits)).await;
                        drop(turn);
                    });
                }
            },
            Err(error) if matches!(error.kind(), ErrorKind::ConnectionAborted | ErrorKind::ConnectionReset) => {}
            Err(error) => {
                tracing::warn!(%error, "a connection cannot be accepted");
                tokio::time::sleep(PAUSE).await;
            }
        }
    }
}

/// The time for headers starts as soon as a connection is idle.
fn protocol(limits: ConnectionLimits) -> Builder {
    let mut builder = Builder::new();
    builder.timer(TokioTimer::new()).header_read_timeout(limits.idle_time());
    builder.max_header_size(MAX_HEADER_BYTES).max_buf_size(MAX_HEADER_BYTES);
    builder
}

async fn serve(
    stream: TcpStream,
    connection: Arc<Connection>,
    router: Router,
    limits: ConnectionLimits,
    mut stopping: watch::Receiver<()>,
) {
    _ = stream.set_nodelay(true);
    let routes = TowerToHyperService::new(router);
    let service = service_fn(|request: Request<Incoming>| {
        let begun = connection.begin_exchange().map(|exchange| (exchange, routes.call(request)));
        async move {
            // The connection was chosen to be closed just as this request came, which must then have no effect.
            let (exchange, answering) = begun.ok_or_else(|| std::io::Error::from(ErrorKind::ConnectionAborted))?;
            let Ok(response) = answering.await;
            Ok::<_, std::io::Error>(response.map(|body| AnswerBody { body, _exchange: exchange }))
        }
    });
    let socket = TokioIo::new(Socket::new(stream, connection.clone(), limits.idle_time()));
    let mut serving = pin!(protocol(limits).serve_connection(socket, service));
    tokio::select! {
        _ = &mut serving => {}
        () = connection.evicted() => {}
        _ = stopping.changed() => {
            serving.as_mut().graceful_shutdown();
            _ = serving.await;
        }
    }
}

async fn refuse(stream: TcpStream, limits: ConnectionLimits) {
    let service = service_fn(|mut request: Request<Incoming>| async move {
        // Closing a socket with unread bytes resets it, and the client would not see the answer.
        while let Some(Ok(_)) = request.body_mut().frame().await {}
        let problem = Problem::limit(Kind::TooMany, "connections", limits.connections(), limits.origin());
        Ok::<_, Infallible>(problem.into_response())
    });
    let serving = protocol(limits).keep_alive(false).serve_connection(TokioIo::new(stream), service);
    _ = serving.await;
}

/// The exchange lasts until hyper has taken all of the body.
struct AnswerBody {
    body: Body,
    _exchange: Exchange,
}

impl hyper::body::Body for AnswerBody {
    type Data = Bytes;
    type Error = axum::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, axum::Error>>> {
        Pin::new(&mut self.body).poll_frame(context)
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}
