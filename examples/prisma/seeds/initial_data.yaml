user:
  - { email: editor@example.com }
tag:
  - { name: news }
  - { name: guides }
post:
  - slug: welcome
    title: Welcome
    featured: true
    publishedAt: 2025-01-01 12:00:00
    author: [editor@example.com]
    tags: [[news], [guides]]
