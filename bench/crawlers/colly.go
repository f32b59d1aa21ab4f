package main

import (
	"bufio"
	"encoding/json"
	"log"
	"net/http"
	"os"
	"regexp"
	"strings"
	"sync"

	"github.com/gocolly/colly/v2"
)

type item struct {
	URL      string   `json:"url"`
	Title    string   `json:"title"`
	Headings []string `json:"headings"`
}

func main() {
	file, err := os.Create("items.jsonl")
	if err != nil {
		log.Fatal(err)
	}
	output := bufio.NewWriter(file)
	encoder := json.NewEncoder(output)
	var writing sync.Mutex

	c := colly.NewCollector(colly.Async(), colly.AllowedDomains("127.0.0.1"))
	c.WithTransport(&http.Transport{MaxIdleConnsPerHost: 32})
	if err := c.Limit(&colly.LimitRule{DomainGlob: "*", Parallelism: 32}); err != nil {
		log.Fatal(err)
	}

	// Colly's own check for visited pages is not atomic, so it fetches some twice.
	var seen sync.Map
	wanted := regexp.MustCompile(`/copy\d+/[^?#]*\.html$`)
	visit := func(link string) {
		url, _, _ := strings.Cut(link, "#")
		if _, known := seen.LoadOrStore(url, true); !known && wanted.MatchString(url) {
			_ = c.Visit(url)
		}
	}

	c.OnHTML("a[href]", func(e *colly.HTMLElement) { visit(e.Request.AbsoluteURL(e.Attr("href"))) })
	c.OnHTML("html", func(e *colly.HTMLElement) {
		page := item{e.Request.URL.String(), e.DOM.Find("title").First().Text(), []string{}}
		e.ForEach("h2", func(_ int, heading *colly.HTMLElement) { page.Headings = append(page.Headings, heading.Text) })
		writing.Lock()
		defer writing.Unlock()
		if err := encoder.Encode(page); err != nil {
			log.Fatal(err)
		}
	})

	for _, url := range strings.Fields(os.Getenv("START_URLS")) {
		visit(url)
	}
	c.Wait()
	if err := output.Flush(); err != nil {
		log.Fatal(err)
	}
}
