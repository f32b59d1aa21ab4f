// Many small sites on loopback, each with an address and a certificate of its own, that answer after a delay. It is in
// Go because a server in Node would take as much of the machine as the crawler under test.
// It writes authority.pem, prints the start URLs on one line, and serves until its standard input ends.
package main

import (
	"bytes"
	"compress/gzip"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"flag"
	"fmt"
	"io"
	"log"
	"math/big"
	"net"
	"net/http"
	"os"
	"strconv"
	"time"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

// About 8 KB before gzip, with links to the home page and to the seven that follow.
func page(number, pages int) []byte {
	var packed bytes.Buffer
	out := gzip.NewWriter(&packed)
	fmt.Fprintf(out, `<!doctype html><title>Page %d</title><nav><a href="/0.html">Home</a>`, number)
	for step := 1; step <= 7; step++ {
		fmt.Fprintf(out, `<a href="/%d.html">More</a>`, (number+step)%pages)
	}
	fmt.Fprint(out, "</nav>")
	for part := 0; part < 5; part++ {
		fmt.Fprintf(out, `<h2>Part %d</h2><p class="text">`, part)
		for word := 0; word < 320; word++ {
			fmt.Fprint(out, strconv.FormatInt(int64((number*7919+part*31+word*word*word)%99991), 36), " ")
		}
	}
	out.Close()
	return packed.Bytes()
}

// With no issuer, it makes an authority.
func certify(serial int, ip net.IP, issuer *tls.Certificate) tls.Certificate {
	key := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	template := &x509.Certificate{
		SerialNumber: big.NewInt(int64(serial)), Subject: pkix.Name{CommonName: fmt.Sprint("Benchmark ", serial)},
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(24 * time.Hour),
		BasicConstraintsValid: true, IsCA: issuer == nil,
	}
	if issuer == nil {
		issuer = &tls.Certificate{Leaf: template, PrivateKey: key}
	} else {
		template.IPAddresses = []net.IP{ip}
	}
	der := must(x509.CreateCertificate(rand.Reader, template, issuer.Leaf, &key.PublicKey, issuer.PrivateKey))
	return tls.Certificate{Certificate: [][]byte{der}, PrivateKey: key, Leaf: must(x509.ParseCertificate(der))}
}

func main() {
	hosts, pages := flag.Int("hosts", 1000, ""), flag.Int("pages", 20, "")
	latency, http2 := flag.Duration("latency", 200*time.Millisecond, ""), flag.Bool("http2", true, "")
	flag.Parse()

	bodies := map[string][]byte{}
	for number := 0; number < *pages; number++ {
		bodies[fmt.Sprintf("/%d.html", number)] = page(number, *pages)
	}
	answer := func(w http.ResponseWriter, r *http.Request) {
		time.Sleep(*latency)
		body, found := bodies[r.URL.Path]
		if !found {
			w.WriteHeader(http.StatusNotFound)
			return
		}
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		w.Header().Set("Content-Encoding", "gzip")
		w.Header().Set("Content-Length", strconv.Itoa(len(body)))
		w.Write(body)
	}
	server := &http.Server{Handler: http.HandlerFunc(answer), ErrorLog: log.New(io.Discard, "", 0)}
	protocols := []string{"http/1.1"}
	if *http2 {
		protocols = []string{"h2", "http/1.1"}
	}

	authority := certify(1, nil, nil)
	must(0, pem.Encode(must(os.Create("authority.pem")), &pem.Block{Type: "CERTIFICATE", Bytes: authority.Certificate[0]}))
	for index := 0; index < *hosts; index++ {
		ip := net.IPv4(127, 1, byte(index/250), byte(1+index%250))
		config := &tls.Config{Certificates: []tls.Certificate{certify(2+index, ip, &authority)}, NextProtos: protocols}
		listener := must(tls.Listen("tcp", ip.String()+":0", config))
		go server.Serve(listener)
		fmt.Printf("https://%s/0.html ", listener.Addr())
	}
	fmt.Println()
	io.Copy(io.Discard, os.Stdin)
}
