CREATE TABLE public.seed_hooks (
    table_name character varying(255) NOT NULL,
    scope character varying(255) NOT NULL,
    file text NOT NULL,
    checksum character varying(255) NOT NULL,
    up_checksum character varying(255) NOT NULL,
    down_sql text NOT NULL,
    "position" integer NOT NULL,
    ran_at character varying(255) NOT NULL
);
CREATE TABLE public.seed_meta (
    name character varying(255) NOT NULL,
    value text NOT NULL
);
CREATE TABLE public.seed_migrations (
    app character varying(255) NOT NULL,
    name character varying(255) NOT NULL,
    "position" integer NOT NULL,
    applied_at character varying(255) NOT NULL
);
CREATE TABLE public.seed_rows (
    table_name character varying(255) NOT NULL,
    row_key character varying(255) NOT NULL,
    content text NOT NULL,
    installed integer NOT NULL
);
CREATE TABLE public.seed_tables (
    table_name character varying(255) NOT NULL,
    app character varying(255) NOT NULL,
    migration character varying(255) NOT NULL,
    announced integer NOT NULL
);
CREATE TABLE public.shop_item (
    id integer NOT NULL,
    name character varying(50) NOT NULL,
    price numeric(6,2),
    added timestamp with time zone,
    sold boolean,
    details json,
    code bytea,
    like_id integer
);
CREATE TABLE public.shop_item_tags (
    item_id integer NOT NULL,
    tag_id integer NOT NULL
);
CREATE VIEW public.shop_names AS
 SELECT shop_item.name
   FROM public.shop_item;
CREATE TABLE public.shop_tag (
    id integer NOT NULL,
    slug character varying(20) NOT NULL
);
CREATE SEQUENCE public.shop_tag_id_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.shop_tag_id_seq OWNED BY public.shop_tag.id;
ALTER TABLE ONLY public.shop_tag ALTER COLUMN id SET DEFAULT nextval('public.shop_tag_id_seq'::regclass);
INSERT INTO public.seed_hooks VALUES ('shop_item', 'generic', 'sql/shop/item.sql', '918f3b5549c5b163ef75eec0c2b5ebc82ecc25303ccf0982a25f61ed8a056b5d', '58e798119ea0ae4455f0eef947972fc6a55d26740124e6cf4a5eb79b98338691', 'drop view shop_names;', 1, '2026-12-20T08:56:30.383Z');
INSERT INTO public.seed_meta VALUES ('format', '1');
INSERT INTO public.seed_migrations VALUES ('shop', '0001_initial', 1, '2026-12-20T08:56:30.352Z');
INSERT INTO public.seed_rows VALUES ('shop_item', 'd8d524ab5ac3d6aba3c649cab3c22e92fd9d6e91c1ffde4e15a54d890fd2706b', '{"values":{"id":"1","name":"Milk","price":"9.50","added":"2026-01-02 03:04:05","sold":"1","details":"null","code":"AP8=","like_id":"1"},"lists":{"tags":["1"]}}', 1);
INSERT INTO public.seed_rows VALUES ('shop_tag', 'd8d524ab5ac3d6aba3c649cab3c22e92fd9d6e91c1ffde4e15a54d890fd2706b', '{"values":{"id":"1","slug":"drink"}}', 1);
INSERT INTO public.seed_rows VALUES ('shop_tag', 'f96005dab28b76275ebd2fd4fe4c6d9d4daba1e3d39b1c9ae91e3494ea5bc956', '{"values":{"id":"2","slug":"retired"}}', 1);
INSERT INTO public.seed_tables VALUES ('shop_item', 'shop', '0001_initial', 1);
INSERT INTO public.seed_tables VALUES ('shop_item_tags', 'shop', '0001_initial', 1);
INSERT INTO public.seed_tables VALUES ('shop_tag', 'shop', '0001_initial', 1);
INSERT INTO public.shop_item VALUES (1, 'Edited', 9.50, '2026-01-02 03:04:05+00', true, 'null', '\x00ff', 1);
INSERT INTO public.shop_item_tags VALUES (1, 1);
INSERT INTO public.shop_tag VALUES (1, 'drink');
INSERT INTO public.shop_tag VALUES (2, 'retired');
SELECT pg_catalog.setval('public.shop_tag_id_seq', 2, true);
ALTER TABLE ONLY public.seed_hooks
    ADD CONSTRAINT seed_hooks_pkey PRIMARY KEY (table_name, scope);
ALTER TABLE ONLY public.seed_meta
    ADD CONSTRAINT seed_meta_pkey PRIMARY KEY (name);
ALTER TABLE ONLY public.seed_migrations
    ADD CONSTRAINT seed_migrations_pkey PRIMARY KEY (app, name);
ALTER TABLE ONLY public.seed_rows
    ADD CONSTRAINT seed_rows_pkey PRIMARY KEY (table_name, row_key);
ALTER TABLE ONLY public.seed_tables
    ADD CONSTRAINT seed_tables_pkey PRIMARY KEY (table_name);
ALTER TABLE ONLY public.shop_item
    ADD CONSTRAINT shop_item_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.shop_item_tags
    ADD CONSTRAINT shop_item_tags_pkey PRIMARY KEY (item_id, tag_id);
ALTER TABLE ONLY public.shop_tag
    ADD CONSTRAINT shop_tag_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.shop_tag
    ADD CONSTRAINT shop_tag_slug_unique UNIQUE (slug);
ALTER TABLE ONLY public.shop_item
    ADD CONSTRAINT shop_item_like_id_foreign FOREIGN KEY (like_id) REFERENCES public.shop_item(id);
ALTER TABLE ONLY public.shop_item_tags
    ADD CONSTRAINT shop_item_tags_item_id_foreign FOREIGN KEY (item_id) REFERENCES public.shop_item(id);
ALTER TABLE ONLY public.shop_item_tags
    ADD CONSTRAINT shop_item_tags_tag_id_foreign FOREIGN KEY (tag_id) REFERENCES public.shop_tag(id);
