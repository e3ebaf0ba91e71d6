package main

import (
	"os"
	"syscall"
)

// A way runs a call that gives EAGAIN until there is a frame. Those that wait do so beside a pipe.
type way func(call func() error) error

func silentPipe() int {
	var ends [2]int
	check(syscall.Pipe(ends[:]))
	return ends[0]
}

func afterWait(wait func() error) way {
	return func(call func() error) error {
		for {
			if err := wait(); err == nil {
				return call()
			} else if err != syscall.EINTR {
				return err
			}
		}
	}
}

func open(path string) int {
	fd, err := syscall.Open(path, syscall.O_RDWR, 0)
	check(err)
	return fd
}

// The stream must have started. A poll before that starts one for read(), and REQBUFS then gives EBUSY.
func wayToWait(name string, fd int) way {
	check(syscall.SetNonblock(fd, name != "blocking"))
	switch name {
	case "select":
		return bySelect(fd)
	case "epoll":
		return byEpoll(fd)
	case "poller":
		return byPoller(fd)
	}
	return func(call func() error) error { return call() }
}

func bySelect(fd int) way {
	pipe := silentPipe()
	return afterWait(func() error {
		var readable syscall.FdSet
		readable.Bits[0] = 1<<fd | 1<<pipe
		_, err := syscall.Select(64, &readable, nil, nil, nil)
		if err == nil && readable.Bits[0] != 1<<fd {
			return syscall.EPROTO
		}
		return err
	})
}

func byEpoll(fd int) way {
	set, err := syscall.EpollCreate1(0)
	check(err)
	for _, each := range []int{fd, silentPipe()} {
		check(syscall.EpollCtl(set, syscall.EPOLL_CTL_ADD, each, &syscall.EpollEvent{Events: syscall.EPOLLIN, Fd: int32(each)}))
	}
	return afterWait(func() error {
		events := make([]syscall.EpollEvent, 2)
		count, err := syscall.EpollWait(set, events, -1)
		if err == nil && (count != 1 || events[0].Fd != int32(fd) || events[0].Events != syscall.EPOLLIN) {
			return syscall.EPROTO
		}
		return err
	})
}

// The runtime's own poller, which is edge-triggered.
func byPoller(fd int) way {
	connection, err := os.NewFile(uintptr(fd), "camera").SyscallConn()
	check(err)
	return func(call func() error) (result error) {
		check(connection.Read(func(uintptr) bool {
			result = call()
			return result != syscall.EAGAIN
		}))
		return result
	}
}
