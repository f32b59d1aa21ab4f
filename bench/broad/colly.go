package main

import (
	"bufio"
	"encoding/json"
	"log"
	"net/http"
	"os"
	"strconv"
	"strings"
	"sync"

	"github.com/gocolly/colly/v2"
)

func must(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func main() {
	concurrency, err := strconv.Atoi(os.Getenv("CONCURRENCY"))
	must(err)
	file, err := os.Create("items.jsonl")
	must(err)
	output := bufio.NewWriter(file)
	var writing sync.Mutex

	c := colly.NewCollector(colly.Async())
	c.SetRequestTimeout(0)
	c.WithTransport(&http.Transport{MaxIdleConnsPerHost: 8, MaxConnsPerHost: 8, ForceAttemptHTTP2: true})
	must(c.Limit(&colly.LimitRule{DomainGlob: "*", Parallelism: concurrency}))

	// Colly's own check for visited pages is not atomic, so it fetches some twice.
	var seen sync.Map
	visit := func(url string) {
		if _, known := seen.LoadOrStore(url, true); !known {
			_ = c.Visit(url)
		}
	}
	c.OnHTML("a[href]", func(e *colly.HTMLElement) { visit(e.Request.AbsoluteURL(e.Attr("href"))) })
	c.OnHTML("html", func(e *colly.HTMLElement) {
		page := map[string]any{"url": e.Request.URL.String(), "title": e.ChildText("title"), "headings": e.ChildTexts("h2")}
		writing.Lock()
		defer writing.Unlock()
		must(json.NewEncoder(output).Encode(page))
	})

	for _, url := range strings.Fields(os.Getenv("START_URLS")) {
		visit(url)
	}
	c.Wait()
	must(output.Flush())
}
