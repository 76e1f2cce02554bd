// Command dbdp solves high-dimensional PDEs and optimal stopping problems, and exports the
// solutions as ONNX. docs/commands.md describes its commands.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"
)

// exitInterrupted is the status that shells give a process which Ctrl-C ended.
const exitInterrupted = 130

func main() {
	// The first signal asks the command to stop cleanly. A second one ends the process at once.
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	err := rootCommand().ExecuteContext(ctx)
	if err == nil {
		return
	}
	if err.Error() == context.Canceled.Error() {
		err = errors.New("interrupted")
	}
	fmt.Fprintln(os.Stderr, "dbdp:", err)
	if ctx.Err() != nil {
		os.Exit(exitInterrupted)
	}
	os.Exit(1)
}
