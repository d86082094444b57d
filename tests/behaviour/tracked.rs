//! Messages that log their drops.

use std::sync::{Arc, Mutex};

#[derive(Clone, Default)]
pub struct DropLog(Arc<Mutex<Vec<u32>>>);

impl DropLog {
    pub fn message(&self, id: u32) -> Tracked {
        Tracked { id, log: self.clone(), on_drop: None }
    }

    /// A message whose destructor also runs `action`.
    pub fn message_that(&self, id: u32, action: impl FnOnce() + Send + 'static) -> Tracked {
        Tracked { id, log: self.clone(), on_drop: Some(Box::new(action)) }
    }

    /// The id of every drop so far, sorted.
    pub fn ids(&self) -> Vec<u32> {
        let mut ids = self.0.lock().unwrap().clone();
        ids.sort();
        ids
    }
}

pub struct Tracked {
    pub id: u32,
    log: DropLog,
    on_drop: Option<Box<dyn FnOnce() + Send>>,
}

impl Drop for Tracked {
    fn drop(&mut self) {
        self.log.0.lock().unwrap().push(self.id);
        if let Some(action) = self.on_drop.take() {
            action();
        }
    }
}
