package model

import "slices"

// spellings lists the keys that have meant one thing: OpenTelemetry's current one, then its older ones and SkyWalking's tag.
var spellings = [][]string{
	{AttrHTTPRequestMethod, AttrHTTPMethod},
	{AttrHTTPResponseStatusCode, AttrHTTPStatusCode, TagStatusCode},
	{AttrURLFull, AttrHTTPURL, "url"},
	{AttrURLPath, AttrHTTPTarget},
	{AttrURLScheme, AttrHTTPScheme},
	{AttrClientAddress, AttrHTTPClientIP},
	{AttrServerAddress, AttrNetPeerName},
	{AttrServerPort, AttrNetPeerPort},
	{AttrServicePeerName, AttrPeerService},
	{AttrDBSystemName, AttrDBSystem},
	{AttrDBNamespace, AttrDBName},
	{AttrDBQueryText, AttrDBStatement},
	{AttrDBOperationName, AttrDBOperation},
	{AttrRPCSystemName, AttrRPCSystem},
	{AttrMessagingDestinationName, AttrMessagingDestination, TagMQTopic},
	{AttrMessagingOperationType, AttrMessagingOperation},
	{AttrDeploymentEnvironmentName, AttrDeploymentEnvironment},
}

var otherSpellings = func() map[string][]string {
	others := map[string][]string{}
	for _, keys := range spellings {
		for i, key := range keys {
			others[key] = slices.Concat(keys[:i], keys[i+1:])
		}
	}
	return others
}()

// OtherSpellings gives the keys under which other conventions have the same attribute, the newest first.
func OtherSpellings(key string) []string { return otherSpellings[key] }
