- model: role
  fields: { code: admin, title: Administrator }
- model: role
  fields: { code: viewer, title: Viewer }
