# yaml-language-server: $schema=../../fixtures.schema.json
# Rows to try things on: seed migrate --env development, or seed loaddata demo
auth.user:
  - { username: writer, email: !env WRITER_EMAIL, password: '!', groups: [[Writers]] }

blog.post:
  - slug: hello
    title: Hello, world
    body: !file posts/hello.md
    author: [writer]
    category: [releases]
    published_at: 2026-01-15 09:30:00
