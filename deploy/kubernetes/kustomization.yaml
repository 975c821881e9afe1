apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [deployment.yaml, service.yaml, scaling.yaml]
images:
  - name: asop-service
    newName: asop-service # where you pushed the image
    newTag: latest
