// Command dbdp solves high-dimensional PDEs and optimal stopping problems, and exports the
// solutions as ONNX. docs/commands.md describes its commands.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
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
	if strings.HasSuffix(err.Error(), context.Canceled.Error()) && ctx.Err() != nil {
		err = errors.New("interrupted") // an error that says more, such as how to resume, stays
	}
	fmt.Fprintln(os.Stderr, "dbdp:", err)
	if ctx.Err() != nil {
		os.Exit(exitInterrupted)
	}
	os.Exit(1)
}
