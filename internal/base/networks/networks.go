// Package networks reads the lists of addresses and ranges with which an operator says whom to trust.
package networks

import (
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
)

// List is some ranges. An empty one contains nothing.
type List []netip.Prefix

// Parse reads addresses and CIDR ranges.
func Parse(texts []string) (List, error) {
	list := List{}
	for _, text := range texts {
		text = strings.TrimSpace(text)
		network, err := netip.ParsePrefix(text)
		if address, notAddress := netip.ParseAddr(text); notAddress == nil {
			network, err = address.Unmap().Prefix(address.Unmap().BitLen())
		}
		if err != nil {
			return nil, fmt.Errorf("%q is neither an IP address nor a range such as 10.0.0.0/8", text)
		}
		list = append(list, network)
	}
	return list, nil
}

// Contains takes an IPv4 address in either of its forms.
func (l List) Contains(address netip.Addr) bool {
	address = address.Unmap().WithZone("")
	return slices.ContainsFunc(l, func(network netip.Prefix) bool { return network.Contains(address) })
}

// Reachable turns the address that Spoor listens on into one to connect to.
func Reachable(host string) string {
	host = strings.Trim(host, "[] ")
	if host == "" || net.ParseIP(host).IsUnspecified() {
		return "127.0.0.1"
	}
	return host
}
