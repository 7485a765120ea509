'use strict';
'require view';
'require dom';
'require poll';
'require rpc';

const callReport = rpc.declare({ object: 'dfsd', method: 'report' });

const STATES = {
	absent: _('Silent: the radio or its hostapd is missing'),
	waiting: _('Silent, waiting'),
	cac_ahead: _('Silent, checking for radar ahead of use'),
	cac: _('Silent, checking for radar'),
	starting: _('Starting'),
	serving: _('Serving'),
	switching: _('Serving, and announcing a switch'),
	resuming: _('Starting again after a pause'),
	stopping: _('Stopping, to start on another channel'),
	moving: _('Leaving the channel')
};

// Each has a sign as well as a colour, for those who cannot tell colours apart.
const CHANNEL_STATES = {
	serving: ['\u25cf', '#1b7a3d', _('in use')],
	escape: ['\u2192', '#1565c0', _('next, if radar comes')],
	cac: ['~', '#8a5a00', _('being checked')],
	nop: ['\u2715', '#c62828', _('closed after radar')],
	cleared: ['+', '#00695c', _('checked')],
	free: ['\u25cb', '#546e7a', _('needs no check')],
	unchecked: ['\u00b7', '#6b6b6b', _('needs a check')],
	excluded: ['\u2013', 'transparent', _('left out')],
	unknown: ['?', 'transparent', _('unknown')]
};

const STYLE = `
.dfsd-band, .dfsd-key { display: flex; flex-wrap: wrap; gap: .3em 1em; margin: .6em 0 }
.dfsd-run { display: flex; flex-wrap: wrap; gap: 2px }
.dfsd-cell { display: inline-block; min-width: 2.6em; padding: .15em 0; text-align: center;
	border: 1px solid #888; border-radius: 3px }
.dfsd-key .dfsd-cell { min-width: 1.6em; padding: 0; margin-right: .3em }
.dfsd .td { overflow-wrap: anywhere; text-align: left }`;

// LuCI takes a lone string for markup, and strings in an array for text. So all is built here.
function element(tag, attributes, ...children) {
	return E(tag, attributes, children.flat().filter((child) => child));
}

function duration(seconds) {
	const whole = Math.max(0, Math.round(seconds));
	if (whole >= 3600)
		return _('%d h %d min').format(whole / 3600, whole % 3600 / 60);
	return whole >= 60 ? _('%d min %d s').format(whole / 60, whole % 60) : _('%d s').format(whole);
}

function countdown(seconds) {
	return element('span', { 'data-ends': performance.now() / 1000 + seconds }, duration(seconds));
}

function table(titles, rows) {
	const row = (kind, cells) => element('tr', { class: kind == 'th' ? 'tr table-titles' : 'tr' },
		cells.map((cell, n) => element(kind, { class: kind, width: n ? null : '25%' }, cell)));
	return element('table', { class: 'table' },
		titles && row('th', titles), rows.map((cells) => row('td', cells)));
}

function warnings(texts) {
	return texts.map((text) => element('div', { class: 'alert-message warning' }, text));
}

function escapeOf(radio) {
	if (!radio.dfs)
		return _('This channel is not shared with radar.');
	if (radio.dfsd_escape)
		return _('hostapd decides. dfsd would go to %s.').format(radio.dfsd_escape.block);
	if (!radio.steered)
		return _('hostapd decides.');
	if (!radio.escape)
		return _('The access point falls silent first.');
	return (radio.escape_needs_cac ? _('To %s, after a check that drops the clients')
		: _('To %s, and the clients stay connected')).format(radio.escape);
}

function facts(radio) {
	return table(null, [
		[_('State'), STATES[radio.state] || radio.state],
		[_('Channel'), radio.channel && _('%d, %d MHz wide').format(radio.channel, radio.width)],
		[_('Wanted'), radio.wanted],
		[_('Reason'), radio.reason],
		[_('Countdown'), radio.countdown_s != null && countdown(radio.countdown_s)],
		[_('If radar comes'), radio.channel && escapeOf(radio)],
		[_('Clients'), radio.stations != null && String(radio.stations)]
	].filter((row) => row[1]));
}

function lookOf(channel) {
	return CHANNEL_STATES[channel.escape ? 'escape' : channel.state] || CHANNEL_STATES.unknown;
}

function cell([sign, colour], title, ...above) {
	const style = `background: ${colour}; color: ${colour == 'transparent' ? 'inherit' : '#fff'}`;
	return element('span', { class: 'dfsd-cell', style, title }, above, sign);
}

function bandMap(channels) {
	const runs = [];
	channels.forEach((channel, n) => {
		if (!n || channels[n - 1].mhz + 20 != channel.mhz)
			runs.push([]);
		const left = channel.left_s && _('%s left').format(duration(channel.left_s));
		const title = [`${channel.mhz} MHz`, lookOf(channel)[2], left, channel.reason];
		runs[runs.length - 1].push(cell(lookOf(channel), title.filter((part) => part).join('; '),
			String(channel.channel), element('br', {})));
	});
	const used = Object.values(CHANNEL_STATES).filter((look) => channels.some((c) => lookOf(c) == look));
	return [
		element('div', { class: 'dfsd-band' }, runs.map((run) => element('div', { class: 'dfsd-run' }, run))),
		element('div', { class: 'dfsd-key' }, used.map((look) => element('span', {}, cell(look, null), look[2])))
	];
}

function sentence(entry) {
	return entry.kind == 'violation'
		? element('strong', {}, _('Rule broken: %s').format(entry.message)) : entry.message;
}

function recent(radars) {
	const rows = (radars.entries || []).slice().reverse().map((entry) =>
		[new Date(entry.time * 1000).toLocaleString(), entry.radio, sentence(entry)]);
	return element('div', { class: 'cbi-section' }, element('h3', {}, _('Recent radars')),
		rows.length ? table([_('Time'), _('Radio'), _('What happened')], rows)
			: element('p', {}, _('No radar is on record.')));
}

function page(report) {
	const status = report.status || {}, maps = (report.channels || {}).radios || [];
	if (!status.radios)
		return warnings([_('dfsd is not answering. Start it under System, Startup, and see the system log.')]);
	const sections = status.radios.map((radio) => element('div', { class: 'cbi-section' },
		element('h3', {}, `${radio.interface} (${status.country})`),
		warnings(radio.warnings),
		facts(radio),
		maps.filter((map) => map.interface == radio.interface).flatMap((map) => bandMap(map.channels))));
	const notice = status.observing ? [element('div', { class: 'alert-message notice' },
		_('dfsd is only observing, and changes nothing. To let it steer, take "observe" out of /etc/dfsd/dfsd.yaml.'))] : [];
	return [...notice, ...warnings(status.problems), ...sections, ...(sections.length ? [recent(report.radars)] : [])];
}

return view.extend({
	load() {
		return L.resolveDefault(callReport(), {});
	},

	render(report) {
		const body = element('div', { class: 'dfsd' }, page(report));
		poll.add(() => this.load().then((news) => dom.content(body, page(news))), 5);
		window.setInterval(() => body.querySelectorAll('[data-ends]').forEach((span) => {
			span.textContent = duration(span.dataset.ends - performance.now() / 1000);
		}), 1000);
		return element('div', {}, element('style', {}, STYLE), element('h2', {}, _('Radar (DFS)')),
			element('div', { class: 'cbi-map-descr' },
				_('Most 5 GHz channels are shared with radar. dfsd moves the access point away when radar appears, and brings it back afterwards. 100/80 means channel 100, 80 MHz wide.')),
			body);
	},

	handleSave: null,
	handleSaveApply: null,
	handleReset: null
});
