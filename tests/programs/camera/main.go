// A capture program with only the standard library.
//
//	camera blocking|select|epoll|poller COUNT [calm]   print the camera, then each frame's sequence and stamp
//	camera events COUNT                                print the value in each event of so many changes to a control
//	camera start COMMAND...                            run a command, with no environment but PATH
//
// Unless it is calm, the collector runs without pause, threads come and go, and signals rain on the capturing one.
package main

import (
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"syscall"
	"time"
)

func harassThisThread() {
	runtime.LockOSThread()
	thread := syscall.Gettid()
	go func() {
		for {
			runtime.GC()
		}
	}()
	go func() {
		for range time.Tick(300 * time.Microsecond) {
			check(syscall.Tgkill(os.Getpid(), thread, syscall.SIGURG))
		}
	}()
}

// A goroutine that ends while it is locked ends its thread, whose stacks go to the next.
func endThreads() {
	for range time.Tick(time.Millisecond) {
		go runtime.LockOSThread()
	}
}

func capture(wayName, path string, count int) {
	fd := open(path)
	layout := format{kind: videoCapture}
	check(ioctl(fd, getFormat, &layout))
	frames := startStream(fd, 16)
	wait := wayToWait(wayName, fd)
	for ; count > 0; count-- {
		done := buffer{kind: videoCapture, memory: memoryMmap}
		check(wait(func() error { return ioctl(fd, dequeueBuffer, &done) }))
		fmt.Println(done.sequence, frameNumber(frames[done.index], layout))
		check(ioctl(fd, queueBuffer, &done))
	}
}

// Each change is made once the event of the last has come, since a control keeps only one.
func watchBrightness(path string, count int) {
	const brightness, controlEvent = 0x980900, 3
	watcher, setter := open(path), open(path)
	check(ioctl(watcher, subscribeEvent, &[8]uint32{controlEvent, brightness}))
	for round := 0; round < count; round++ {
		change := [2]uint32{brightness, uint32(1 + round%50)}
		time.AfterFunc(time.Millisecond, func() { check(ioctl(setter, setControl, &change)) })
		var event [34]uint32
		check(ioctl(watcher, dequeueEvent, &event))
		fmt.Println(event[4])
	}
}

func start(command []string) {
	child := exec.Command(command[0], command[1:]...)
	child.Env = []string{"PATH=" + os.Getenv("PATH")}
	child.Stdin, child.Stdout, child.Stderr = os.Stdin, os.Stdout, os.Stderr
	check(child.Run())
}

func main() {
	if os.Args[1] == "start" {
		start(os.Args[2:])
		return
	}
	count, err := strconv.Atoi(os.Args[2])
	check(err)
	path, name, err := findCamera()
	check(err)
	fmt.Println(path, name)
	if len(os.Args) < 4 {
		harassThisThread()
		go endThreads()
	}
	if os.Args[1] == "events" {
		watchBrightness(path, count)
	} else {
		capture(os.Args[1], path, count)
	}
}
