-- seed:run on-change
CREATE VIEW blog_published AS
SELECT p.slug, p.title, u.username AS author, p.published_at
FROM blog_post p JOIN auth_user u ON u.id = p.author_id
WHERE p.published_at IS NOT NULL;

-- seed:down
DROP VIEW blog_published;
