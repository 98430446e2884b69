//! The bytes on the wire, as docs/protocol.md gives them.

mod frame;
mod header;
mod sizes;

pub(crate) use frame::{Body, Frame, FrameKey, Sender, SenderId};
pub(crate) use header::{Clock, Header, Kind, Receiver, Session, role_code, write_u48};
pub(crate) use sizes::{
    LONGEST_SHORT_FRAME, Stream, checkpoint_frame_bytes, history, overhead, reply_frame_bytes,
    window_frame_bytes,
};
pub use sizes::{control_frame_bytes, sample_frame_bytes};
