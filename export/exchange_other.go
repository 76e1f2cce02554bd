//go:build !linux && !darwin

package export

import "errors"

func exchangeDirs(_, _ string) error { return errors.ErrUnsupported }
