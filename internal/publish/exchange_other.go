//go:build !linux && !darwin

package publish

import "errors"

func exchangeDirs(_, _ string) error { return errors.ErrUnsupported }
