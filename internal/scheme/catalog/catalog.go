// Package catalog names the schemes, for the code that must know of them and must not link them: the problem's
// parser, the command line and the checks. Package scheme defines them.
package catalog

// Entry is what is known of a scheme from outside.
type Entry struct {
	Name string

	// StartOnly says that its models give u at (0, x0) alone.
	StartOnly bool
}

// The first is the default.
var entries = []Entry{
	{Name: "auto"},
	{Name: "dbdp1"},
	{Name: "dbdp2"},
	{Name: "rdbdp"},
	{Name: "rdbdp-bis"},
	{Name: "deep-bsde", StartOnly: true},
}

// Names lists the schemes.
func Names() (names []string) {
	for _, e := range entries {
		names = append(names, e.Name)
	}
	return names
}

// Default is the scheme of a problem that names none.
func Default() string { return entries[0].Name }

// Find returns the entry of that name, or the zero Entry.
func Find(name string) Entry {
	for _, e := range entries {
		if e.Name == name {
			return e
		}
	}
	return Entry{}
}
