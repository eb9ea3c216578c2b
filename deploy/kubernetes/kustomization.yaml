apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [deployment.yaml, services.yaml]
# Set newName to the image in your registry.
images:
  - { name: casewatch, newName: casewatch, newTag: 3.0.0 }
# The map's name follows its content, so a change of configuration replaces the pods one by one.
configMapGenerator:
  - name: casewatch
    files: [casewatch.yaml]
