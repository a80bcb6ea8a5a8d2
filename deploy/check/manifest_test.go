// Package check holds the manifest to the Kubernetes API types. It is a module of its own, so that
// they are no dependency of ueemu's: go -C deploy/check test
package check

import (
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	apps "k8s.io/api/apps/v1"
	batch "k8s.io/api/batch/v1"
	core "k8s.io/api/core/v1"
	"sigs.k8s.io/json"
	"sigs.k8s.io/yaml"
)

// decode is as strict as the API server's field validation: names are case sensitive, known and given once.
func decode[T any](document string, into *T) error {
	text, err := yaml.YAMLToJSONStrict([]byte(document))
	if err != nil {
		return err
	}
	faults, err := json.UnmarshalStrict(text, into)
	if len(faults) > 0 {
		return faults[0]
	}
	return err
}

func TestTheManifest(t *testing.T) {
	text, err := os.ReadFile("../fleet-job.yaml")
	documents := strings.Split(string(text), "\n---\n")
	if err != nil || len(documents) != 4 {
		t.Fatal(len(documents), err)
	}
	var (
		config  core.ConfigMap
		job     batch.Job
		network apps.Deployment
		service core.Service
	)
	for _, err := range []error{decode(documents[0], &config), decode(documents[1], &job), decode(documents[2], &network), decode(documents[3], &service)} {
		if err != nil {
			t.Fatal(err)
		}
	}
	if decode(strings.Replace(documents[1], "completionMode", "completionmode", 1), new(batch.Job)) == nil {
		t.Error("a misspelt field passes")
	}
	pod, server := job.Spec.Template.Spec, network.Spec.Template
	args := pod.Containers[0].Args
	for claim, holds := range map[string]bool{
		"the kinds are those of the types": config.GroupVersionKind() == core.SchemeGroupVersion.WithKind("ConfigMap") &&
			job.GroupVersionKind() == batch.SchemeGroupVersion.WithKind("Job") && service.GroupVersionKind() == core.SchemeGroupVersion.WithKind("Service") &&
			network.GroupVersionKind() == apps.SchemeGroupVersion.WithKind("Deployment"),
		"the job is indexed":          *job.Spec.CompletionMode == batch.IndexedCompletion && pod.RestartPolicy == core.RestartPolicyNever,
		"every shard runs, at once":   args[slices.Index(args, "--shard")+1] == strconv.Itoa(int(*job.Spec.Completions)) && *job.Spec.Parallelism == *job.Spec.Completions,
		"the config is mounted":       pod.Volumes[0].ConfigMap.Name == config.Name && slices.Contains(args, pod.Containers[0].VolumeMounts[0].MountPath+"/fleet.yaml"),
		"the fleet dials the service": strings.Contains(config.Data["fleet.yaml"], "udp://"+service.Name+"\n"),
		"the service finds the network": service.Spec.Selector["app"] == server.Labels["app"] && network.Spec.Selector.MatchLabels["app"] == server.Labels["app"] &&
			service.Spec.Ports[0].Port == server.Spec.Containers[0].Ports[0].ContainerPort && service.Spec.Ports[0].Protocol == core.ProtocolUDP,
	} {
		if !holds {
			t.Errorf("it is not so that %s", claim)
		}
	}
}
