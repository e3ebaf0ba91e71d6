package main

import (
	"fmt"
	"os"
	"strings"
	"syscall"
	"unsafe"
)

const (
	queryCap       = 0x80685600
	getFormat      = 0xc0d05604
	requestBuffers = 0xc0145608
	queryBuffer    = 0xc0585609
	queueBuffer    = 0xc058560f
	dequeueBuffer  = 0xc0585611
	streamOn       = 0x40045612
	setControl     = 0xc008561c
	dequeueEvent   = 0x80885659
	subscribeEvent = 0x4020565a

	videoCapture = 1
	memoryMmap   = 1
)

type buffer struct {
	index, kind, bytesUsed, flags, field uint32
	timestamp                            [2]int64
	timecode                             [4]uint32
	sequence, memory                     uint32
	offset                               uint64
	length                               uint32
	_                                    [2]uint32
}

type format struct {
	kind                                  uint64
	width, height, fourcc, field, lineLen uint32
	_                                     [45]uint32
}

func check(err error) {
	if err != nil {
		fmt.Fprintln(os.Stderr, "camera:", err)
		os.Exit(3)
	}
}

// Go's handlers have SA_RESTART, so EINTR would be wrong here, and is not retried.
func ioctl[T any](fd int, request uintptr, argument *T) error {
	if _, _, errno := syscall.Syscall(syscall.SYS_IOCTL, uintptr(fd), request, uintptr(unsafe.Pointer(argument))); errno != 0 {
		return errno
	}
	return nil
}

// findCamera lists /dev for a character device that has a name in sysfs.
func findCamera() (path, name string, err error) {
	entries, err := os.ReadDir("/dev")
	for _, entry := range entries {
		if !strings.HasPrefix(entry.Name(), "video") || entry.Type()&os.ModeCharDevice == 0 {
			continue
		}
		path = "/dev/" + entry.Name()
		if status, err := os.Stat(path); err != nil || status.Mode()&os.ModeCharDevice == 0 {
			continue
		}
		text, err := os.ReadFile("/sys/class/video4linux/" + entry.Name() + "/name")
		return path, strings.TrimSpace(string(text)), err
	}
	return "", "", fmt.Errorf("no camera")
}

// startStream maps and queues so many buffers.
func startStream(fd int, count uint32) (frames [][]byte) {
	request := [5]uint32{count, videoCapture, memoryMmap}
	check(ioctl(fd, requestBuffers, &request))
	for index := uint32(0); index < request[0]; index++ {
		each := buffer{index: index, kind: videoCapture, memory: memoryMmap}
		check(ioctl(fd, queryBuffer, &each))
		frame, err := syscall.Mmap(fd, int64(each.offset), int(each.length), syscall.PROT_READ, syscall.MAP_SHARED)
		check(err)
		check(ioctl(fd, queueBuffer, &each))
		frames = append(frames, frame)
	}
	kind := uint32(videoCapture)
	check(ioctl(fd, streamOn, &kind))
	return frames
}

// frameNumber reads the stamp of a YUYV or UYVY frame, as docs/pictures.md describes it.
func frameNumber(frame []byte, layout format) (number uint32) {
	const stampTop = 32 // in 36ths of the height
	luma := uint32(0)
	if layout.fourcc&0xff == 'U' {
		luma = 1
	}
	for bit := uint32(0); bit < 32; bit++ {
		x := (2*(4+bit%24) + 1) * layout.width / 64
		y := (4*stampTop + 3 + 6*(bit/24)) * layout.height / 144
		number = number<<1 | uint32(frame[y*layout.lineLen+2*x+luma]>>7)
	}
	return number
}
