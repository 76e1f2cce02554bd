package checkpoint

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Changes says in words how one JSON document differs from another.
func Changes(before, now []byte) string {
	const shown = 8
	changes := compare("", parse(before), parse(now))
	if len(changes) == 0 {
		return "the order of its keys"
	}
	if more := len(changes) - shown; more > 0 {
		changes = append(changes[:shown], fmt.Sprintf("and %d more", more))
	}
	return strings.Join(changes, ", ")
}

func parse(data []byte) (v any) {
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber() // a seed may be too large for a float
	if decoder.Decode(&v) != nil {
		return string(data)
	}
	return v
}

func compare(key string, before, now any) (changes []string) {
	a, wasObject := before.(map[string]any)
	b, isObject := now.(map[string]any)
	if (wasObject || before == nil) && (isObject || now == nil) {
		names := slices.AppendSeq(slices.Collect(maps.Keys(a)), maps.Keys(b))
		slices.Sort(names)
		for _, name := range slices.Compact(names) {
			changes = append(changes, compare(strings.TrimPrefix(key+"."+name, "."), a[name], b[name])...)
		}
		return changes
	}
	x, _ := before.([]any)
	if y, _ := now.([]any); len(x) == len(y) && len(x) > 1 {
		for i := range x {
			changes = append(changes, compare(fmt.Sprintf("%s[%d]", key, i+1), x[i], y[i])...)
		}
		return changes
	}
	was, is := show(before), show(now)
	if was == is {
		return nil
	}
	return []string{fmt.Sprintf("%s was %s and is now %s", key, shorten(was), shorten(is))}
}

func show(v any) string {
	if list, _ := v.([]any); len(list) == 1 {
		return show(list[0])
	}
	if v == nil {
		return "not set"
	}
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(v) // it came from JSON
	return strings.TrimSpace(text.String())
}

func shorten(text string) string {
	const limit = 200
	if runes := []rune(text); len(runes) > limit {
		return string(runes[:limit]) + "…"
	}
	return text
}
