package suggest

import "testing"

func TestRemedy(t *testing.T) {
	known := []string{"drift", "diffusion", "dividend", "xi"}
	const all = "use one of drift, diffusion, dividend, xi"
	for name, want := range map[string]string{
		"difusion": `did you mean "diffusion"?`, "dirft": `did you mean "drift"?`, "DRIFT": `did you mean "drift"?`,
		"dividends": `did you mean "dividend"?`, "sigma": all, "q": all, "": all,
	} {
		if got := Remedy(name, known); got != want {
			t.Errorf("Remedy(%q) = %s, want %s", name, got, want)
		}
	}
}
