package main

import "testing"

func TestAFrameHasItsStamp(t *testing.T) {
	path, _, err := findCamera()
	if err != nil {
		t.Fatal(err)
	}
	capture("poller", path, 2)
}
