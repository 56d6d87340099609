role:
  - { code: admin, title: Administrator }
  - { code: viewer, title: Viewer }
