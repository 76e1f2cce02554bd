//go:build !purego

package kernel

import "golang.org/x/sys/cpu"

func accelerated() []isa {
	var list []isa
	if !cpu.X86.HasAVX2 || !cpu.X86.HasFMA {
		return nil
	}
	if cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ {
		list = append(list, assemblyAVX512.bind("avx512", transposeAVX2))
	}
	return append(list, assemblyAVX2.bind("avx2", transposeAVX2))
}
