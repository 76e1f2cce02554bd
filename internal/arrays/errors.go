package arrays

import (
	"errors"
	"fmt"
)

// Unsupported is the error for a valid table that cannot be read or written. Its text gives the
// remedy, and it matches errors.ErrUnsupported, which tells it from damage.
func Unsupported(format string, args ...any) error { return unsupported(fmt.Sprintf(format, args...)) }

type unsupported string

func (u unsupported) Error() string { return string(u) }

func (unsupported) Is(target error) bool { return target == errors.ErrUnsupported }

// Catch turns a panic into an error. Arrow and this package panic on damaged files.
func Catch(step func() error) (err error) {
	defer func() {
		switch r := recover().(type) {
		case nil:
		case error:
			err = r
		default:
			err = fmt.Errorf("%v", r)
		}
	}()
	return step()
}

// InColumn runs a step under Catch, and puts the column's name in its error.
func InColumn(name string, step func() error) error {
	if err := Catch(step); err != nil {
		return fmt.Errorf("column %s: %w", name, err)
	}
	return nil
}
