apiVersion: v1
kind: Service
metadata:
  name: asop-service
spec:
  selector:
    app.kubernetes.io/name: asop-service
  ports:
    - name: http
      port: 80
      targetPort: http
