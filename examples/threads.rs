//! One channel joins plain threads to async tasks: each side waits in its own way.
//!
//! ```text
//! cargo run --example threads
//! ```

#[tokio::main]
async fn main() {
    let (number_tx, number_rx) = wfchan::bounded::<u64>(8);
    let (square_tx, square_rx) = wfchan::bounded(8);

    // A task feeds the threads.
    tokio::spawn(async move {
        for number in 1..=1000 {
            number_tx.send(number).await.expect("the threads are receiving");
        }
    });

    // Threads do the work that would hold up the runtime.
    for _ in 0..4 {
        let (numbers, squares) = (number_rx.clone(), square_tx.clone());
        std::thread::spawn(move || {
            while let Ok(number) = numbers.recv_blocking() {
                squares.send_blocking(number * number).expect("the main task is receiving");
            }
        });
    }
    // The loop below ends when the last sender is gone, so this one must not stay.
    drop(square_tx);

    let mut sum = 0;
    while let Ok(square) = square_rx.recv().await {
        sum += square;
    }
    assert_eq!(sum, (1..=1000).map(|number| number * number).sum());
    println!("the squares of 1 to 1000 add up to {sum}");
}
