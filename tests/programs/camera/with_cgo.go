//go:build withc

package main

/*
#include <fcntl.h>
#include <signal.h>

// As a C library might, in a thread that then goes back to Go.
static int open_in_c(void)
{
	sigset_t all;

	sigfillset(&all);
	pthread_sigmask(SIG_BLOCK, &all, NULL);
	signal(SIGSYS, SIG_IGN);
	return open("/dev/video0", O_RDWR);
}
*/
import "C"

import "runtime"

// Go takes a handle that C has opened.
func init() {
	done := make(chan error)
	go func() {
		runtime.LockOSThread()
		done <- ioctl(int(C.open_in_c()), queryCap, &[104]byte{})
	}()
	check(<-done)
}
