//! A TCP service with a worker pool, load shedding, and a shutdown that drains.
//!
//! ```text
//! cargo run --release --example service
//! ```
//!
//! It listens on loopback, overloads itself, shuts down in mid-flow, and checks that every request
//! that it accepted was answered. A request is a `u64`. A reply is a status byte, followed for
//! `DONE` by the number's square.

use std::io;
use std::net::{Ipv4Addr, SocketAddr};
use std::time::{Duration, Instant};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};
use wfchan::{Receiver, Sender, TrySendError};

const WORKERS: usize = 4;
const BACKLOG: usize = 16;
/// Stands for a call to a database.
const JOB_TIME: Duration = Duration::from_millis(2);
/// How long a client has to hang up once it is told that the service is closing.
const LINGER: Duration = Duration::from_secs(5);

/// More than the workers and the backlog can hold.
const CLIENTS: u64 = 64;
const BACK_OFF: Duration = Duration::from_millis(5);
const ANSWERS_BEFORE_SHUTDOWN: usize = 1000;

const DONE: u8 = 0;
const BUSY: u8 = 1;
const CLOSING: u8 = 2;

struct Job {
    number: u64,
    reply: Sender<u64>,
}

#[derive(Default)]
struct Admissions {
    accepted: usize,
    shed: usize,
}

/// Serves until `jobs` is closed and every connection has had its replies.
async fn serve(listener: TcpListener, jobs: Sender<Job>) -> io::Result<Admissions> {
    let mut connections = JoinSet::new();
    loop {
        tokio::select! {
            biased;
            client = listener.accept() => connections.spawn(converse(client?.0, jobs.clone())),
            () = jobs.closed() => break,
        };
    }
    drop(listener);

    let mut total = Admissions::default();
    while let Some(admissions) = connections.join_next().await {
        let Admissions { accepted, shed } = admissions??;
        total.accepted += accepted;
        total.shed += shed;
    }
    Ok(total)
}

async fn converse(mut socket: TcpStream, jobs: Sender<Job>) -> io::Result<Admissions> {
    socket.set_nodelay(true)?;
    let mut admissions = Admissions::default();
    loop {
        let number = tokio::select! {
            request = socket.read_u64() => match request {
                Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => return Ok(admissions),
                request => request?,
            },
            () = jobs.closed() => break,
        };
        let (reply, answer) = wfchan::bounded(1);
        // Refusing at once keeps the wait short for the requests that do get in.
        match jobs.try_send(Job { number, reply }) {
            Ok(()) => {
                admissions.accepted += 1;
                let square = answer.recv().await.map_err(io::Error::other)?;
                socket.write_all(&[&[DONE][..], &square.to_be_bytes()].concat()).await?;
            }
            Err(TrySendError::Full(_)) => {
                admissions.shed += 1;
                socket.write_u8(BUSY).await?;
            }
            Err(TrySendError::Closed(_)) => break,
        }
    }
    socket.write_u8(CLOSING).await?;
    // Closing a socket with unread input resets it, which could destroy the last reply.
    let _ = timeout(LINGER, tokio::io::copy(&mut socket, &mut tokio::io::sink())).await;
    Ok(admissions)
}

/// Works until `jobs` is closed and empty. Returns how many jobs it finished after the close.
async fn work(jobs: Receiver<Job>) -> usize {
    let mut drained = 0;
    while let Ok(Job { number, reply }) = jobs.recv().await {
        sleep(JOB_TIME).await;
        // This fails only if the connection is gone, and then nobody needs the answer.
        let _ = reply.send(number.wrapping_mul(number)).await;
        drained += usize::from(jobs.is_closed());
    }
    drained
}

/// Asks until the service closes. Reports each reply: its latency, or `None` if it was `BUSY`.
async fn ask(mut socket: TcpStream, id: u64, replies: Sender<Option<Duration>>) -> io::Result<()> {
    for number in (id..).step_by(CLIENTS as usize) {
        let asked = Instant::now();
        socket.write_u64(number).await?;
        let latency = match socket.read_u8().await? {
            DONE => {
                assert_eq!(socket.read_u64().await?, number * number, "a reply went astray");
                Some(asked.elapsed())
            }
            BUSY => None,
            CLOSING => break,
            status => return Err(io::Error::other(format!("unknown status {status}"))),
        };
        replies.send(latency).await.map_err(io::Error::other)?;
        if latency.is_none() {
            sleep(BACK_OFF).await;
        }
    }
    Ok(())
}

/// Overloads the service, and calls `shut_down` while it is shedding. Returns the latencies of the
/// answers, and the number of refusals.
async fn drive(address: SocketAddr, shut_down: impl Fn()) -> io::Result<(Vec<Duration>, usize)> {
    let (reply_tx, replies) = wfchan::bounded(1024);
    let mut clients = JoinSet::new();
    for id in 0..CLIENTS {
        let socket = TcpStream::connect(address).await?;
        socket.set_nodelay(true)?;
        clients.spawn(ask(socket, id, reply_tx.clone()));
    }
    drop(reply_tx);

    let (mut latencies, mut refusals) = (Vec::new(), 0);
    while let Ok(reply) = replies.recv().await {
        match reply {
            Some(latency) => latencies.push(latency),
            None => refusals += 1,
        }
        if reply.is_none() && latencies.len() >= ANSWERS_BEFORE_SHUTDOWN {
            shut_down();
        }
    }
    clients.join_all().await.into_iter().collect::<io::Result<()>>()?;
    Ok((latencies, refusals))
}

async fn run() -> io::Result<()> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
    let address = listener.local_addr()?;
    let (job_tx, job_rx) = wfchan::bounded(BACKLOG);
    let workers: JoinSet<_> = (0..WORKERS).map(|_| work(job_rx.clone())).collect();
    drop(job_rx);

    // Closing the channel is the whole shutdown: new jobs are refused, and queued ones still run.
    let server = tokio::spawn(serve(listener, job_tx.clone()));
    let (mut latencies, refusals) = drive(address, || _ = job_tx.close()).await?;
    let Admissions { accepted, shed } = server.await??;
    let drained: usize = workers.join_all().await.into_iter().sum();

    let answered = latencies.len();
    assert_eq!(answered, accepted, "an accepted request was not answered");
    assert_eq!(refusals, shed, "a client was not told that its request was shed");

    latencies.sort();
    for percentile in [50, 90, 99, 100] {
        println!("p{percentile:<3} {:.1?}", latencies[(answered - 1) * percentile / 100]);
    }
    println!("{accepted} accepted {answered} answered {shed} shed {drained} drained at shutdown");
    Ok(())
}

#[tokio::main]
async fn main() -> io::Result<()> {
    timeout(Duration::from_secs(60), run()).await?
}
