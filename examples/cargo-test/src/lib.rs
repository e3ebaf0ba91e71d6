//! This crate stands for your own capture code.

use std::fs::File;
use std::io::{self, Read};

/// Reads one frame, in the format that the camera is set to.
pub fn grab(path: &str) -> io::Result<Vec<u8>> {
    let mut frame = vec![0; 8 << 20];
    let size = File::open(path)?.read(&mut frame)?;
    frame.truncate(size);
    Ok(frame)
}

#[cfg(test)]
mod tests {
    use super::grab;
    use std::io::ErrorKind;
    use std::process::Command;

    fn ctl(arguments: &[&str]) {
        let status = Command::new("v4l2-mock").arg("ctl").args(arguments).status();
        assert!(status.unwrap().success());
    }

    #[test]
    fn gives_a_whole_frame() {
        assert_eq!(grab("/dev/video0").unwrap().len(), 640 * 480 * 2);
    }

    #[test]
    fn reports_a_missing_camera() {
        ctl(&["unplug", "video0"]);
        let result = grab("/dev/video0");
        ctl(&["plug", "video0"]);
        assert_eq!(result.unwrap_err().kind(), ErrorKind::NotFound);
    }
}
