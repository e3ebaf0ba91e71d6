package camera

import (
	"errors"
	"os/exec"
	"syscall"
	"testing"
)

func ctl(t *testing.T, arguments ...string) {
	t.Helper()
	output, err := exec.Command("v4l2-mock", append([]string{"ctl"}, arguments...)...).CombinedOutput()
	if err != nil {
		t.Fatalf("v4l2-mock ctl: %v: %s", err, output)
	}
}

func TestGrabGivesAWholeFrame(t *testing.T) {
	frame, err := Grab("/dev/video0")
	if err != nil || len(frame) != 640*480*2 {
		t.Fatalf("got %d bytes and the error %v", len(frame), err)
	}
}

func TestGrabReportsAFailedRead(t *testing.T) {
	ctl(t, "fault", "read:error=EIO")
	defer ctl(t, "clear")
	if _, err := Grab("/dev/video0"); !errors.Is(err, syscall.EIO) {
		t.Fatalf("got the error %v", err)
	}
}
