//! Misuse that must not compile. Only a nightly compiler checks the error codes, so each group
//! starts with a near twin that does compile.

/// ```
/// let (tx, rx) = wfchan::unbounded::<std::sync::Arc<u8>>();
/// let handle = wfchan::queue::Queue::<std::sync::Arc<u8>>::new().handle();
/// std::thread::scope(|scope| drop(scope.spawn(|| tx.len())));
/// std::thread::spawn(move || drop((tx, rx, handle)));
/// ```
///
/// ```compile_fail,E0277
/// let (tx, _rx) = wfchan::unbounded::<std::rc::Rc<u8>>();
/// std::thread::spawn(move || drop(tx));
/// ```
///
/// ```compile_fail,E0277
/// let (_tx, rx) = wfchan::unbounded::<std::rc::Rc<u8>>();
/// std::thread::spawn(move || drop(rx));
/// ```
///
/// ```compile_fail,E0277
/// let (tx, _rx) = wfchan::unbounded::<std::rc::Rc<u8>>();
/// std::thread::scope(|scope| drop(scope.spawn(|| tx.len())));
/// ```
///
/// ```compile_fail,E0277
/// let handle = wfchan::queue::Queue::<std::rc::Rc<u8>>::new().handle();
/// std::thread::spawn(move || drop(handle));
/// ```
struct OnlySendMessagesCrossThreads;

/// A handle that could shorten its messages' lifetime would let a short borrow out as a long one.
///
/// ```
/// fn send<'a>(tx: wfchan::Sender<&'a str>, weak: wfchan::WeakSender<&'a str>, text: &'a str) {
///     let _ = tx.try_send(text);
///     let _ = tx.try_reserve().unwrap().send(text);
///     let _ = weak.upgrade().unwrap().try_send(text);
/// }
/// ```
///
/// ```compile_fail,E0521
/// fn smuggle(tx: wfchan::Sender<&'static str>, short: &str) {
///     let _ = tx.try_send(short);
/// }
/// ```
///
/// ```compile_fail,E0521
/// fn smuggle(weak: wfchan::WeakSender<&'static str>, short: &str) {
///     let _ = weak.upgrade().unwrap().try_send(short);
/// }
/// ```
///
/// ```compile_fail,E0521
/// fn smuggle(permit: wfchan::Permit<'_, &'static str>, short: &str) {
///     let _ = permit.send(short);
/// }
/// ```
///
/// ```compile_fail,E0521
/// fn smuggle(handle: wfchan::queue::Handle<&'static str>, short: &str) {
///     handle.enqueue(short);
/// }
/// ```
///
/// Nor can a receiver lengthen it. This error has no code.
///
/// ```compile_fail
/// fn lengthen<'a>(rx: wfchan::Receiver<&'a str>) -> wfchan::Receiver<&'static str> {
///     rx
/// }
/// ```
struct HandlesAreInvariant;

/// ```
/// let text = String::new();
/// let (tx, rx) = wfchan::unbounded();
/// tx.try_send(&text).unwrap();
/// rx.try_recv().unwrap();
/// ```
///
/// ```compile_fail,E0597
/// let (tx, rx) = wfchan::unbounded();
/// {
///     let text = String::new();
///     tx.try_send(&text).unwrap();
/// }
/// rx.try_recv().unwrap();
/// ```
///
/// Even unreceived: the last handle drops the message, whose destructor may use the borrow.
///
/// ```compile_fail,E0597
/// let handle = wfchan::queue::Queue::new().handle();
/// let cell = std::cell::RefCell::new(0);
/// handle.enqueue(cell.borrow());
/// ```
struct MessagesCannotOutliveWhatTheyBorrow;

/// ```
/// let (tx, _rx) = wfchan::bounded(1);
/// let permit = tx.try_reserve().unwrap();
/// permit.send(1).unwrap();
/// drop(tx);
/// ```
///
/// ```compile_fail,E0505
/// let (tx, _rx) = wfchan::bounded(1);
/// let permit = tx.try_reserve().unwrap();
/// drop(tx);
/// permit.send(1).unwrap();
/// ```
///
/// ```compile_fail,E0382
/// let (tx, _rx) = wfchan::bounded(1);
/// let permit = tx.try_reserve().unwrap();
/// permit.send(1).unwrap();
/// permit.send(2).unwrap();
/// ```
struct APermitIsUsedOnceWhileItsSenderLives;
