package problem

import (
	"fmt"
	"strings"
)

// origin remembers where each key of a problem was written, so that errors can point there.
type origin struct {
	file      string
	lines     map[string]int
	overrides map[string]string // by key, the whole key=value

	topCorrelation bool // whether correlation stands outside dynamics
}

// errorf describes a fault at key, or at the closest enclosing key that was written.
func (o origin) errorf(key, format string, args ...any) error {
	if o.topCorrelation && strings.HasPrefix(key, correlationKey) {
		key = strings.TrimPrefix(key, "dynamics.")
	}
	e := &Error{File: o.file, Key: key, Message: fmt.Sprintf(format, args...)}
	for k := key; ; k = k[:max(strings.LastIndexAny(k, ".["), 0)] {
		if text, ok := o.overrides[k]; ok {
			e.File = "--set " + text
			return e
		}
		e.Line = o.lines[k]
		if e.Line > 0 || k == "" {
			return e
		}
	}
}

// element is the key of element j of a list of n.
func element(key string, j, n int) string {
	if n == 1 {
		return key
	}
	return fmt.Sprintf("%s[%d]", key, j+1)
}
