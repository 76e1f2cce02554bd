package table

import (
	"bufio"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
)

// Limits on a compressed file: on what it unpacks to, and on the memory that Zstandard may ask for.
const (
	MaxUnpacked = 64 << 30
	maxWindow   = 128 << 20
)

var (
	bzip2Start     = regexp.MustCompile(`^BZh[1-9]1AY&SY`)
	skippableFrame = regexp.MustCompile(`^[P-_]\*M\x18`) // as pzstd begins with
)

// Unpack returns what a file under gzip, Zstandard or bzip2 holds, up to a limit. For any other
// file it returns nil, and has read nothing.
func Unpack(in *bufio.Reader, limit int64) (io.Reader, error) {
	peeked, _ := in.Peek(10) // an error comes again at the first read
	u := &unpacker{limit: limit}
	var err error
	switch head := string(peeked); {
	case strings.HasPrefix(head, "\x1f\x8b"):
		u.method = "gzip"
		u.source, err = gzip.NewReader(in)
	case strings.HasPrefix(head, "\x28\xb5\x2f\xfd"), skippableFrame.MatchString(head):
		u.method = "Zstandard" // on one thread, it needs no closing
		u.source, err = zstd.NewReader(in, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow))
	case bzip2Start.MatchString(head):
		u.method, u.source = "bzip2", bzip2.NewReader(in)
	default:
		return nil, nil
	}
	if err != nil {
		return nil, u.explain(err)
	}
	return u, nil
}

type unpacker struct {
	source      io.Reader
	method      string
	size, limit int64
	err         error // kept, since a decompressor may go on to give io.EOF
}

func (u *unpacker) Read(p []byte) (n int, err error) {
	if u.err != nil {
		return 0, u.err
	}
	n, err = u.source.Read(p)
	u.size += int64(n)
	switch {
	case u.size > u.limit:
		u.err = limitError(fmt.Sprintf("it unpacks to more than the limit of %d MiB; unpack it first, or split it", u.limit>>20))
	case errors.Is(err, io.EOF):
		u.err = io.EOF
	case err != nil:
		u.err = u.explain(err)
	}
	return n, u.err
}

func (u *unpacker) explain(err error) error {
	if errors.Is(err, zstd.ErrWindowSizeExceeded) || errors.Is(err, zstd.ErrDecoderSizeExceeded) {
		return limitError(fmt.Sprintf("its Zstandard window is beyond the limit of %d MiB; unpack it first", maxWindow>>20))
	}
	return fmt.Errorf("cannot be unpacked as %s (%s); it is damaged or cut short, so copy or compress it again", u.method,
		err.Error())
}

// limitError matches errors.ErrUnsupported, which tells a valid file from a damaged one.
type limitError string

func (l limitError) Error() string { return string(l) }

func (limitError) Is(target error) bool { return target == errors.ErrUnsupported }
