#!/usr/bin/env bash
# Makes about 110 MB of logs by running real programs, one folder a source. They show how
# compression and search do on logs that the archive was not tuned on.
#
#   benches/other-logs.sh DIR [SOURCE...]
#
# The sources are cmake, make, jvm, strace, apt, pip, npm, postgres and web. The last one fills four
# folders: nginx-access, nginx-debug, redis and service. Each source replaces its folders in DIR.
# The programs and their log formats are real, but the servers' load is made up. Times, ids and
# package versions differ between runs, so the bytes do too.
#
# It needs these Debian packages, and apt's package lists:
#   cmake default-jdk-headless g++ git googletest make nginx nodejs npm postgresql python3-pip
#   redis-server strace wamerican zlib1g-dev
# pip and npm download into a scratch folder. The servers listen only on Unix sockets in it.
set -euo pipefail
export LC_ALL=C.UTF-8 PATH=$PATH:/usr/sbin

if (($# == 0)); then
  echo "usage: $0 DIR [SOURCE...]" >&2
  exit 2
fi
out=$(realpath -m "$1")
shift
(($#)) || set -- cmake make jvm strace apt pip npm postgres web

examples=/usr/share/doc/zlib1g-dev/examples
postgres_bin=$(printf '%s\n' /usr/lib/postgresql/*/bin | sort -V | tail -1)

check_packages() {
  local pair missing=()
  for pair in cmake:cmake javap:default-jdk-headless g++:g++ git:git /usr/src/googletest:googletest \
    make:make nginx:nginx node:nodejs npm:npm "$postgres_bin/pgbench:postgresql" pip3:python3-pip \
    redis-server:redis-server strace:strace /usr/share/dict/words:wamerican "$examples:zlib1g-dev"; do
    [[ -e ${pair%:*} ]] || command -v "${pair%:*}" >/dev/null || missing+=("${pair#*:}")
  done
  if ((${#missing[@]})); then
    echo "missing Debian packages: ${missing[*]}" >&2
    exit 1
  fi
}

servers=()
stop_servers() {
  ((${#servers[@]})) || return 0
  kill "${servers[@]}" 2>/dev/null || true
  wait
  servers=()
}

await_socket() {
  for _ in {1..200}; do
    [[ -S $1 ]] && return
    sleep 0.1
  done
  echo "no server came up at $1" >&2
  exit 1
}

fresh() {
  rm -rf "${out:?}/$1"
  mkdir -p "$out/$1"
}

# cap MB FILE keeps the file's first whole lines, so that no source outweighs the others.
cap() {
  (($(stat -c %s "$2") > $1 * 1000000)) || return 0
  truncate -s "$1MB" "$2"
  sed -i '$d' "$2"
}

log_cmake() {
  fresh cmake
  cmake -S /usr/src/googletest -B googletest -Dgtest_build_tests=ON -Dgmock_build_tests=ON \
    --trace-expand --debug-find >"$out/cmake/configure.log" 2>&1
}

# Small C programs cost little to compile, and make, gcc and ld still explain every step.
log_make() {
  fresh make
  cp -r "$examples" zlib
  local program
  for program in enough example fitblk gun gzappend gzjoin gznorm minigzip zpipe; do
    make -C zlib -d "$program" CFLAGS='-O2 -v -H -Wall -Wconversion -ftime-report -fopt-info-all' \
      LDLIBS='-lz -Wl,--verbose,-M' >"$out/make/$program.log" 2>&1
  done
}

# A small young generation makes a short run collect garbage often.
log_jvm() {
  fresh jvm
  local topics='gc*=debug,class+load,class+init,class+resolve=debug,exceptions,safepoint,jit+compilation=debug,jit+inlining=debug'
  javap -J-XX:+UseG1GC -J-Xmn2m "-J-Xlog:$topics:file=$out/jvm/javap.log:time,tid,level,tags:filecount=0" -v -p \
    java.lang.{String,Character,Class,Thread} java.math.Big{Decimal,Integer} java.util.regex.Pattern \
    java.util.{Arrays,Collections,TreeMap} java.util.concurrent.{CompletableFuture,ConcurrentHashMap} >/dev/null
  echo 'class Hello { record Point(int x, int y) {} Runnable run = () -> new Point(1, 2); }' >Hello.java
  javac -J-XX:+UseSerialGC -J-Xmn2m "-J-Xlog:$topics,verification:file=$out/jvm/javac.log::filecount=0" Hello.java
  cap 7 "$out/jvm/javap.log"
  cap 7 "$out/jvm/javac.log"
}

# Three programs, because each has its own mix of system calls.
log_strace() {
  fresh strace
  git init -q headers
  cp -r /usr/include/linux /usr/include/c++ headers
  strace -f -tt -o "$out/strace/git.log" git -C headers add .
  strace -f -tt -T -o "$out/strace/g++.log" g++ -fsyntax-only -I/usr/src/googletest/googletest/include \
    /usr/src/googletest/googletest/samples/sample{1,2,3,5,6}_unittest.cc
  strace -f -tt -y -o "$out/strace/find.log" find /usr/share /usr/include -type f -size +100k >/dev/null
  local log
  for log in "$out"/strace/*; do cap 7 "$log"; done
}

# Simulated against an empty system, so apt resolves every dependency and changes nothing.
log_apt() {
  fresh apt
  touch status
  local package
  for package in gnome kde-standard libreoffice texlive-full; do
    apt-get --simulate -o "Dir::State::status=$PWD/status" \
      -o "Dir::Cache::pkgcache=$PWD/apt.bin" -o Dir::Cache::srcpkgcache= \
      -oDebug::pkg{OrderList,ProblemResolver,DepCache::Marker,DepCache::AutoInstall,PackageManager}=1 \
      install "$package" >"$out/apt/$package.log" 2>&1
    cap 3 "$out/apt/$package.log"
  done
}

# pip lists every file of every release, each under a path made of its hash.
log_pip() {
  fresh pip
  pip3 download -vvv --no-cache-dir --only-binary :all: --dest wheels flask requests pytest \
    sqlalchemy pillow >"$out/pip/download.log" 2>&1
  cap 7 "$out/pip/download.log"
}

npm_install() {
  mkdir -p "$1"
  npm install --prefix "$1" --cache npm-cache --ignore-scripts --no-audit --no-fund "${@:2}"
}

log_npm() {
  fresh npm
  npm_install tools --loglevel silly --timing eslint@9 jest@29 webpack@5 >"$out/npm/install.log" 2>&1
}

log_postgres() {
  fresh postgres
  mkdir postgres
  local -x PGHOST=$PWD/postgres PGPORT=5432 PGUSER=shop PGDATABASE=postgres
  local owner=() mode
  # PostgreSQL refuses to run as root.
  if ((EUID == 0)); then
    chown postgres postgres
    owner=(setpriv --reuid postgres --regid postgres --clear-groups)
  fi
  chmod 700 postgres
  "${owner[@]}" "$postgres_bin/initdb" --no-sync -A trust -U shop postgres/data >/dev/null
  "${owner[@]}" "$postgres_bin/postgres" -D postgres/data -k "$PGHOST" -c listen_addresses= \
    -c fsync=off -c log_min_duration_statement=0 -c log_connections=on -c log_disconnections=on \
    -c log_line_prefix='%m [%p] %q%u@%d %x ' 2>"$out/postgres/postgresql.log" &
  servers+=($!)
  for _ in {1..200}; do
    "$postgres_bin/pg_isready" -q && break
    sleep 0.1
  done
  "$postgres_bin/pgbench" -i -q -s 3 2>/dev/null
  # The protocols log differently: whole statements, or parse, bind and execute with parameters.
  for mode in simple:2000 extended:400 prepared:550; do
    "$postgres_bin/pgbench" -c 6 -M "${mode%:*}" -t "${mode#*:}" \
      -b tpcb-like@3 -b simple-update@2 -b select-only@5 >/dev/null 2>&1
    "$postgres_bin/pg_dump" --schema-only >/dev/null
  done
  stop_servers
}

# A shop's API. It logs ids, tokens and payloads, as services do that log too much.
write_service() {
  cat >service/service.js <<'JS'
const { randomBytes, randomInt, randomUUID } = require('crypto');
const jwt = require('jsonwebtoken');
const redis = new (require('ioredis'))({ path: 'redis.sock' });
const logger = require('pino')({ level: 'debug' }, require('pino').destination({ sync: true }));
const key = require('crypto').createSecretKey(randomBytes(32));

async function answer(req, log) {
  const url = new URL(req.url, 'http://shop.example');
  const [, , route, id] = url.pathname.split('/');
  const user = req.headers['x-user'];
  await redis.multi().incr(`rate:${user}`).expire(`rate:${user}`, 60).exec();
  if (route === 'login') {
    const login = randomUUID();
    const token = jwt.sign({ sub: user, jti: login }, key, { expiresIn: '1h' });
    await redis.hset(`login:${user}`, { id: login, agent: req.headers['user-agent'] });
    log.info({ user, login, token }, 'token issued');
    return 201;
  }
  if (route === 'search') {
    await redis.zincrby('searches', 1, url.searchParams.get('q'));
    return 200;
  }
  if (route === 'products') {
    if (await redis.get(`product:${id}`)) return 200;
    await redis.set(`product:${id}`, JSON.stringify({ id, cents: randomInt(99, 50000) }), 'EX', 300);
    return 200;
  }
  if (!(await redis.hget(`login:${user}`, 'id'))) throw new Error(`no login for ${user}`);
  const order = randomUUID();
  await redis.xadd('orders', '*', 'user', user, 'product', id);
  log.debug({ order, payload: randomBytes(randomInt(200, 3000)).toString('base64') }, 'payment sealed');
  return 202;
}

require('http').createServer(async (req, res) => {
  const start = performance.now();
  const log = logger.child({ reqId: randomUUID(), traceId: req.headers['x-trace'], spanId: randomBytes(8).toString('hex') });
  res.statusCode = await answer(req, log).catch((err) => (log.warn({ err }, 'request refused'), 401));
  log.info({ method: req.method, url: req.url, status: res.statusCode, ms: +(performance.now() - start).toFixed(3) }, 'request completed');
  res.end('{}');
}).listen('service.sock', () => require('fs').chmodSync('service.sock', 0o666));
JS
}

# Visitors keep their address and browser, and a few pages and words get most of the requests.
write_visitors() {
  cat >visitors.js <<'JS'
const fs = require('fs'), http = require('http');
const [socketPath, count] = process.argv.slice(2);
const lines = (file) => fs.readFileSync(file, 'utf8').trim().split('\n');
const below = (n) => Math.floor(Math.random() * n);
const skewed = (n) => Math.floor(n * Math.random() ** 3);
const pick = (list) => list[skewed(list.length)];
const pages = lines('pages'), words = lines('words');
const chrome = () => `AppleWebKit/537.36 (KHTML, like Gecko) Chrome/${131 - skewed(25)}.0.${6000 + below(800)}.${below(200)}`;
const agents = [
  () => `Mozilla/5.0 (Windows NT 10.0; Win64; x64) ${chrome()} Safari/537.36`,
  () => `Mozilla/5.0 (Linux; Android ${15 - below(6)}; SM-A${100 + below(600)}F) ${chrome()} Mobile Safari/537.36`,
  () => `Mozilla/5.0 (iPhone; CPU iPhone OS ${18 - below(4)}_${below(7)} like Mac OS X) AppleWebKit/605.1.15 (KHTML, like Gecko) Mobile/15E148`,
  (v = 133 - skewed(20)) => `Mozilla/5.0 (X11; Linux x86_64; rv:${v}.0) Gecko/20100101 Firefox/${v}.0`,
  () => `curl/8.${below(12)}.0`,
  () => `python-requests/2.${25 + below(8)}.0`,
];
const visitors = Array.from({ length: 4000 }, () => ({
  'x-forwarded-for': `10.${below(256)}.${below(256)}.${below(256)}`,
  'x-user': pick(words) + below(100),
  'user-agent': pick(agents)(),
}));

function request() {
  const roll = below(100);
  if (roll < 4) return ['POST', '/api/login'];
  if (roll < 10) return ['POST', `/api/orders/${skewed(90000)}`];
  if (roll < 21) return ['GET', `/api/products/${skewed(90000)}`];
  if (roll < 27) return ['GET', `/api/search?q=${pick(words)}+${pick(words)}&page=${1 + skewed(9)}`];
  if (roll < 32) return ['GET', `/${pick(words)}.html`];
  const page = encodeURI(pick(pages));
  if (roll < 36) return ['GET', page.replace(/\/[^/]*$/, roll % 2 ? '/' : '')];
  if (roll < 46) return ['GET', page, { 'if-none-match': '*' }];
  if (roll < 48) return ['GET', page, { range: `bytes=${below(4000)}-` }];
  return [roll < 50 ? 'HEAD' : roll < 51 ? 'PUT' : 'GET', page];
}

let left = Number(count);
async function browse() {
  while (left > 0) {
    const headers = { host: 'shop.example', ...pick(visitors) };
    const agent = new http.Agent({ keepAlive: true });
    for (let clicks = 1 + skewed(30); clicks-- > 0 && left-- > 0;) {
      const [method, path, extra] = request();
      await new Promise((done) => http.request({ socketPath, agent, method, path, headers: { ...headers, ...extra } },
        (res) => res.resume().on('end', done)).end());
      if (method === 'GET' && below(3) === 0) headers.referer = `https://shop.example${path}`;
    }
    agent.destroy();
  }
}
for (let i = 0; i < 8; i++) browse();
JS
  (cd /usr/share && find doc perl* -type f -size -64k -printf '/%p\n') | shuf >pages
  grep -x '[a-z]*' /usr/share/dict/words | shuf >words
}

# Debug logging writes a hundred lines a request, so it gets a server and a short visit of its own.
write_nginx_conf() {
  local site="root /usr/share;
    location /api/ { proxy_pass http://unix:$PWD/service.sock; proxy_set_header X-Trace \$request_id; }"
  cat >nginx.conf <<CONF
daemon off;
pid nginx.pid;
events {}
http {
  include /etc/nginx/mime.types;
  $(printf '%s_temp_path temp; ' client_body proxy fastcgi uwsgi scgi)
  set_real_ip_from unix:;
  real_ip_header X-Forwarded-For;
  access_log $out/nginx-access/access.log combined;
  server { listen unix:$PWD/plain.sock; error_log $out/nginx-access/error.log; $site }
  server { listen unix:$PWD/debug.sock; error_log $out/nginx-debug/error.log debug; $site }
}
CONF
}

# One load passes through nginx, a Node service and Redis, and each logs its side of it.
log_web() {
  local name
  for name in nginx-access nginx-debug redis service; do fresh "$name"; done
  npm_install service --loglevel error pino@9 ioredis@5 jsonwebtoken@9 >/dev/null
  write_service
  write_visitors
  write_nginx_conf
  redis-server --port 0 --unixsocket redis.sock --save '' >"$out/redis/server.log" &
  servers+=($!)
  await_socket redis.sock
  redis-cli -s redis.sock monitor >"$out/redis/monitor.log" 2>/dev/null &
  servers+=($!)
  node service/service.js >"$out/service/service.jsonl" &
  servers+=($!)
  nginx -p "$PWD" -c nginx.conf -e stderr &
  servers+=($!)
  for name in service plain debug; do await_socket "$name.sock"; done
  node visitors.js plain.sock 66000
  node visitors.js debug.sock 2400
  stop_servers
  cap 17 "$out/nginx-debug/error.log"
  cap 15 "$out/service/service.jsonl"
}

for source in "$@"; do
  if ! declare -F "log_$source" >/dev/null; then
    echo "unknown source: $source" >&2
    exit 2
  fi
done
check_packages

scratch=$(mktemp -d)
trap 'stop_servers; rm -rf "$scratch"' EXIT
# Under root, PostgreSQL and nginx's worker run as other users, who must reach their sockets.
chmod 711 "$scratch"
cd "$scratch"

for source in "$@"; do
  echo "making $source" >&2
  "log_$source"
done
du -sh --si --apparent-size "$out"/*
