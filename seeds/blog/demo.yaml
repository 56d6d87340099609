# Rows to try things on: seed loaddata demo
- model: blog.post
  fields:
    slug: hello
    title: Hello, world
    body: The first post.
    author: [writer]
    category: [releases]
    published_at: 2026-01-15 09:30:00
- model: auth.user
  fields:
    username: writer
    email: writer@example.com
    password: '!'
    groups: [[Writers]]
