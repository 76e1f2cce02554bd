// Package data moves paths, points and results as Arrow record batches, and streams them from and
// to CSV, Arrow IPC and Parquet files. docs/data-files.md describes the files.
package data
