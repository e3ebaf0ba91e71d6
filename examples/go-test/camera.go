// Package camera stands for your own capture code.
package camera

import "os"

// Grab reads one frame, in the format that the camera is set to.
func Grab(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	frame := make([]byte, 8<<20)
	size, err := file.Read(frame)
	return frame[:size], err
}
