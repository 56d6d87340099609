CREATE VIEW role_titles AS SELECT title FROM role;
